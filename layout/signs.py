"""Signs: what a road is called, and what is signposted and painted on it.

Each distinct sign is a row of plain text in a page, and each edge has the number of its row. A map
of format version 1 has compressed pages of JSON instead, which Python converts on request.
"""

from collections.abc import Sequence

import numpy as np

from extmem.blockcache import BlockCache
from extmem.blockwriter import Data
from extmem.lang.arena import Arena, keep, rest_of, take_int64s
from extmem.lang.bits import SLACK
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import call_back, require
from extmem.lang.status import CALLBACK_FAILED, INCONSISTENT
from extmem.lang.structs import NONE, Int64s, Struct, Utf8
from extmem.lang.text import Text, add_repaired, taken
from extmem.readplan import plan_numbered
from extmem.records import OFFSETS, Records, fetch_record
from layout.series import gather

SECTION = "sign_pages"
PAGE_BITS = 5  # a page has 2**PAGE_BITS rows

# A tag's key is stored as one byte: len(DIRECTIONS) * its kind + its direction.
KINDS = (
    *("name", "ref", "junction:ref", "destination", "destination:ref", "turn:lanes", "lanes"),
    "street:name",
)
NAME, REF, JUNCTION_REF, DESTINATION, DESTINATION_REF, TURN_LANES, LANES, STREET = range(len(KINDS))
DIRECTIONS = ("", ":forward", ":backward")
PLAIN, FORWARD, BACKWARD = range(DIRECTION_COUNT := len(DIRECTIONS))
KEY_CODES = {
    kind + direction: DIRECTION_COUNT * i + j
    for i, kind in enumerate(KINDS)
    for j, direction in enumerate(DIRECTIONS)
}
SIZE_BITS, MORE = 7, 0x80  # of each byte of a size
LONGEST_SIZE = 4  # bytes


class Signs(Struct):
    """The sections with a map's signs."""

    edge_signs: Records  # a series: [edge] -> its row
    pages: Records
    page_bits: int
    needs_converting: bool


class SignReader(Struct):
    """One thread's means of reading a map's signs."""

    signs: Signs
    convert: int  # the address of `failed = convert(0)`, which sets `plain` from `stored`
    stored: Utf8
    plain: Utf8


class Sign(Struct):
    """A road's sign for one direction of travel. What it lacks is empty; all is sound UTF-8."""

    name: Utf8
    ref: Utf8  # these three are lists, with semicolons
    destination: Utf8
    destination_ref: Utf8
    turn_lanes: Utf8
    exit_number: Utf8
    street: Utf8  # the name of the street that a nameless pavement runs along


class SignList(Struct):
    """The signs of some edges, which are read in order. The page at hand lives in `scratch`."""

    cache: BlockCache
    reader: SignReader
    scratch: Arena
    row: Int64s  # [edge of the list]
    planned: int  # the pages of the edges before this one have been asked for
    page_number: int
    page: Utf8


def sized(content: bytes) -> bytes:
    """Put a size before some bytes: seven bits at a time, the lowest first."""
    size, prefix = len(content), bytearray()
    while size >= MORE:
        prefix.append(size & MORE - 1 | MORE)
        size >>= SIZE_BITS
    return bytes([*prefix, size]) + content


def encode_page(rows: Sequence[dict[str, str]]) -> bytes:
    """Encode some signs, each given as its tags."""
    tags = (
        (
            bytes([KEY_CODES[key]]) + sized(text.encode(errors="replace"))
            for key, text in row.items()
            if key in KEY_CODES
        )
        for row in rows
    )
    return b"".join(sized(b"".join(row)) for row in tags)


def sign_sections(rows: Sequence[dict[str, str]]) -> dict[str, Data]:
    """Return the two sections for all of a map's signs: the pages and their offsets."""
    size = 1 << PAGE_BITS
    pages = [encode_page(rows[first : first + size]) for first in range(0, max(len(rows), 1), size)]
    offset = np.cumsum([0, *map(len, pages)]).astype(np.uint32)
    return {SECTION: b"".join(pages), SECTION + OFFSETS: offset}


@kernel
def split_sized(data: Utf8) -> tuple[Utf8, Utf8]:
    """Return the bytes that `sized` wrote at the start of some data, and the rest."""
    size, at = data[0] & MORE - 1, 1
    while data[at - 1] & MORE:
        require(at < LONGEST_SIZE, INCONSISTENT)
        size |= (data[at] & MORE - 1) << SIZE_BITS * at
        at += 1
    return data[at : at + size], data[at + size :]


@kernel
def set_tag(sign: Sign, kind: int, value: Utf8) -> None:
    if kind == NAME:
        sign.name = value
    elif kind == REF:
        sign.ref = value
    elif kind == JUNCTION_REF:
        sign.exit_number = value
    elif kind == DESTINATION:
        sign.destination = value
    elif kind == DESTINATION_REF:
        sign.destination_ref = value
    elif kind == TURN_LANES:
        sign.turn_lanes = value
    elif kind == STREET:
        sign.street = value


@kernel
def sign_in(row: Utf8, direction: int, arena: Arena) -> Sign:
    """Copy a row's tags for one direction. A destination or lanes without a direction hold for
    going along the way, unless that has its own."""
    sign, directed = keep(arena, Sign()), 0
    while len(row):
        kind, own = row[0] // DIRECTION_COUNT, row[0] % DIRECTION_COUNT
        value, row = split_sized(row[1:])
        is_for_both = direction == FORWARD or not DESTINATION <= kind <= LANES
        if kind <= STREET and (own == direction or (own == PLAIN and is_for_both)):
            if not directed >> kind & 1:
                text = Text(rest_of(arena))
                add_repaired(text, value)
                set_tag(sign, kind, taken(arena, text))
            directed |= (own == direction) << kind
    return sign


@kernel
def list_signs(
    cache: BlockCache, reader: SignReader, edges: Int64s, scratch: Arena, arena: Arena
) -> SignList:
    """Begin to read the signs of some edges, given by their global ids."""
    rows, scratch.used = take_int64s(arena, len(edges)), 0
    gather(cache, reader.signs.edge_signs, edges, rows, scratch)
    return keep(arena, SignList(cache, reader, scratch, rows, 0, NONE))


@kernel
def load_page(listed: SignList, number: int) -> None:
    reader, pages = listed.reader, listed.reader.signs.pages
    listed.scratch.used, listed.page_number = 0, number
    padded = fetch_record(listed.cache, pages, number, listed.scratch)
    listed.page = padded[: len(padded) - SLACK]
    if reader.signs.needs_converting:
        reader.stored = listed.page
        require(call_back(reader.convert, 0) == 0, CALLBACK_FAILED)
        listed.page = reader.plain


@kernel
def sign_at(listed: SignList, index: int, is_against_way: bool, arena: Arena) -> Sign:
    """Read the sign of one of the listed edges into an arena."""
    signs, number = listed.reader.signs, listed.row[index]
    if index >= listed.planned:
        rest = listed.row[index:]
        listed.planned = index + plan_numbered(listed.cache, signs.pages, rest, signs.page_bits)
    require(number >= 0, INCONSISTENT)
    if number >> signs.page_bits != listed.page_number:
        load_page(listed, number >> signs.page_bits)
    row, later = split_sized(listed.page)
    for _ in range(number & ((1 << signs.page_bits) - 1)):
        row, later = split_sized(later)
    return sign_in(row, BACKWARD if is_against_way else FORWARD, arena)
