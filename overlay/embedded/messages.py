"""From the status with which a kernel stopped to the library's status and message."""

from extmem.lang.angles import rounded
from extmem.lang.decorators import kernel
from extmem.lang.status import BAD_CHECKSUM, CALLBACK_FAILED, DETAIL_SHIFT, STOPPED, TOO_COSTLY
from extmem.lang.structs import Utf8
from extmem.lang.text import add, add_number
from extmem.sectors import SECTOR
from layout.coordinates import DEGREE
from overlay.embedded.arguments import PLACE_NUMBERS, radius_of
from overlay.embedded.call import (
    BAD_INPUT,
    CANCELLED,
    DAMAGED,
    EXPLAINED,
    HAS_NO_ROUTE,
    OVER_BUDGET,
    STORAGE_FAILED,
    TABLE,
    Call,
)
from overlay.embedded.file import File
from overlay.embedded.files import begin_damage
from overlay.embedded.graphs import graph_at
from overlay.embedded.metrics import metric_at
from overlay.embedded.parts import has_number, part_of
from overlay.embedded.workers import worker_of
from overlay.query.failures import MUST_STOP, NO_ROUTE, NO_SUCH_HEADING, OFF_THE_MAP
from overlay.query.polygons import Segment
from overlay.query.regions import name_absent_region, name_regions_between


@kernel
def head_numbered(call: Call, number: int) -> File:
    """Return the one of a call's files that has a number, or a part with it; else the graph."""
    if not call.snapshot:
        return graph_at(call.graph).file
    snapshot = metric_at(call.snapshot)
    if has_number(snapshot.patch, number):
        return snapshot.patch
    return snapshot.overlay if has_number(snapshot.overlay, number) else snapshot.of_graph.file


@kernel
def said(call: Call, words: Utf8, status: int) -> int:
    add(call.message, words)
    return status


@kernel
def add_place(call: Call, number: int) -> None:
    """Name a place as the caller has it. A table's targets are numbered after its sources."""
    count = len(call.places) // PLACE_NUMBERS
    name = b"places[" if call.service != TABLE else b"sources[" if number < count else b"targets["
    add(call.message, name)
    add_number(call.message, number if number < count else number - count, 0)
    add(call.message, b"]")


@kernel
def position_of(call: Call, number: int) -> tuple[int, int]:
    """Return the latitude and longitude of a place, numbered as for `add_place`."""
    at = PLACE_NUMBERS * number
    place = call.places[at:] if at < len(call.places) else call.targets[at - len(call.places) :]
    return rounded(place[0] * DEGREE), rounded(place[1] * DEGREE)


@kernel
def explain_place(call: Call, status: int, number: int) -> int:
    work, graph = worker_of(call).work, metric_at(call.snapshot).of_graph.graph
    if status == NO_ROUTE:
        add(call.message, b"no route from ")
        add_place(call, number)
        add(call.message, b" to ")
        add_place(call, number + 1)
        (lat, lon), (to_lat, to_lon) = position_of(call, number), position_of(call, number + 1)
        name_regions_between(work, graph, Segment(lat, lon, to_lat, to_lon), call.message)
        return HAS_NO_ROUTE
    add_place(call, number)
    if status == MUST_STOP:
        return said(call, b" cannot be passed without turning back", HAS_NO_ROUTE)
    if status == NO_SUCH_HEADING:
        return said(call, b" has no road near it that runs within heading_range", BAD_INPUT)
    lat, lon = position_of(call, number)
    if name_absent_region(work, graph, lat, lon, call.message):
        return BAD_INPUT
    add(call.message, b" has no fitting road within ")
    add_number(call.message, rounded(radius_of(call)), 0)
    return said(call, b" m", BAD_INPUT)


@kernel
def explain_damage(call: Call, status: int) -> int:
    if not (call.snapshot or call.graph):
        return said(call, b"the map is damaged", DAMAGED)
    cache = worker_of(call).work.blocks
    head = head_numbered(call, cache.file)
    is_part = cache.file != head.number and has_number(head, cache.file)
    begin_damage(call, part_of(call, head, cache.file - head.number - 1) if is_part else head)
    if status != BAD_CHECKSUM:
        return said(call, b"its content contradicts itself or another file of the map", DAMAGED)
    add(call.message, b"wrong checksum at byte ")
    add_number(call.message, cache.bad_sector * SECTOR, 0)
    return DAMAGED


@kernel
def explained(call: Call, code: int) -> int:
    """Write the message for a failure unless it has one, and return the library's status."""
    status, detail = code & (1 << DETAIL_SHIFT) - 1, code >> DETAIL_SHIFT
    if status >= EXPLAINED:
        return status - EXPLAINED
    call.message.length = 0
    if status in (OFF_THE_MAP, NO_SUCH_HEADING, NO_ROUTE, MUST_STOP):
        return explain_place(call, status, detail)
    if status == STOPPED:
        return said(call, b"cancelled", CANCELLED)
    if status == OVER_BUDGET:
        return said(
            call,
            b"out of memory: this needs more than the option `memory` allows, or than there is",
            STORAGE_FAILED,
        )
    if status == CALLBACK_FAILED:
        return said(call, b"out of memory for the answer", STORAGE_FAILED)
    if status == TOO_COSTLY:
        return said(call, b"this route is too long to be counted", BAD_INPUT)
    return explain_damage(call, status)
