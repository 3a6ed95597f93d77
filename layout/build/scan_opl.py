"""The kernel that picks the positions of wanted nodes out of OPL text, a chunk at a time.

A line reads `n123 v4 dV Tkey=value,... x14.5146 y35.8989`, and no field has a space in it.
"""

from extmem.lang.decorators import entry, kernel
from extmem.lang.structs import NONE, Bytes, Int32s, Int64s, Struct
from layout.build.bitsets import IdBlocks, rank_of_id

NEWLINE, SPACE, MINUS, POINT, ZERO, VISIBLE = (ord(character) for character in "\n -.0V")
DECIMALS = 7
NOWHERE = -(2**31)  # the latitude of a node that is missing or deleted


class WantedNodes(Struct):
    """The nodes that roads name, and what has been seen of them."""

    ids: IdBlocks  # a node's number is the rank of its id
    version: Int32s  # [node]; -1 until seen
    lat: Int32s
    lon: Int32s
    node_with_tags: Int64s  # out: [i] -> a node of the chunk that has tags
    tags_version: Int64s  # out: [i] -> the version of the node that has them
    tags_start: Int64s  # out: [i] -> where they start in the chunk
    tags_end: Int64s  # out: [i] -> where they end


class Cursor(Struct):
    """A position in a chunk of text."""

    text: Bytes
    at: int


@kernel
def skip_field(cursor: Cursor) -> None:
    """Move past the blank that ends this field, and past the next one's letter."""
    while cursor.text[cursor.at] > SPACE:
        cursor.at += 1
    cursor.at += 2


@kernel
def read_decimal(cursor: Cursor, decimals: int) -> int:
    """Read a number and return it times 10**decimals; NOWHERE if the field is empty."""
    text, start = cursor.text, cursor.at
    negative = text[start] == MINUS
    at, value, in_fraction = start + negative, 0, False
    while text[at] > SPACE:
        if text[at] == POINT:
            in_fraction = True
        else:
            value = 10 * value + text[at] - ZERO
            decimals -= in_fraction
        at += 1
    for _ in range(decimals):
        value *= 10
    cursor.at = at
    return NOWHERE if at == start else -value if negative else value


@entry
def scan_nodes(text: Bytes, wanted: WantedNodes) -> int:
    """Record the positions of the wanted nodes in a chunk, and list those that have tags. Of a node
    seen twice, the higher version counts. Returns the length of the list."""
    cursor, count = Cursor(text), 0
    while cursor.at < len(text):
        cursor.at += 1
        node = rank_of_id(wanted.ids, read_decimal(cursor, 0))
        if node != NONE:
            skip_field(cursor)
            version = read_decimal(cursor, 0)
            skip_field(cursor)
            is_visible = text[cursor.at] == VISIBLE
            skip_field(cursor)
            tags = cursor.at
            skip_field(cursor)
            tags_end = cursor.at - 2
            lon = read_decimal(cursor, DECIMALS)
            skip_field(cursor)
            lat = read_decimal(cursor, DECIMALS)
            if version >= wanted.version[node]:
                wanted.version[node] = version
                wanted.lat[node], wanted.lon[node] = lat if is_visible else NOWHERE, lon
                wanted.node_with_tags[count], wanted.tags_version[count] = node, version
                wanted.tags_start[count], wanted.tags_end[count] = tags, tags_end
                count += tags < tags_end
        while text[cursor.at] != NEWLINE:
            cursor.at += 1
        cursor.at += 1
    return count
