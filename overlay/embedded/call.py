"""One call of the C library, and what the shim lends it.

The shim fills a `Call` and hands it to the entry points of `overlay.embedded.entries`. Its header
gets the structs of this module, field by field.
"""

from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import fail
from extmem.lang.status import FIRST_OWN_STATUS
from extmem.lang.structs import Bytes, Float64s, Struct, Utf8
from extmem.lang.text import Text, add

# What the library's functions return.
DONE, HAS_NO_ROUTE, BAD_INPUT, DAMAGED, STORAGE_FAILED, CANCELLED = 0, 1, 2, 3, 4, 130
# Kernels stop with one of those above EXPLAINED, once they have written the message.
EXPLAINED, OVER_BUDGET = FIRST_OWN_STATUS + 32, FIRST_OWN_STATUS + 31
REPLACED = FIRST_OWN_STATUS + 30  # a part has gone with its head, so the call must begin again
OPEN, ROUTE, NEAREST, TABLE = range(4)  # the services
MISSING = 1  # what opening a file gives if there is none; 0 is success


class Host(Struct):
    """The shim's functions, each the address of an `int64 (int64)`."""

    allocate: int  # a size -> zeroed memory; 0 if the map's budget or the system has no more
    free: int
    open_file: int  # these take a `FileCall`, and leave the system's words in it if they fail
    read_file: int
    close_file: int
    version_of: int  # -> a number that changes when the name stands for another file; 0 for none
    read_ranges: int  # the block cache's callback, which calls `fill_ranges`
    take_text: int  # the answer's sink
    is_cancelled: int


class FileCall(Struct):
    """The arguments and the results of one of the host's functions for files."""

    name: Utf8  # a zero follows it
    handle: int
    size: int  # of the file
    offset: int
    data: Bytes
    reason: Utf8


class Options(Struct):
    """A `pr_options`."""

    language: Utf8
    radius_m: float
    heading_range: float
    alternatives: int
    continue_straight: int
    pass_vias: int
    omit: int
    overview: int
    geometry: int
    annotations: int
    imperial: int
    can_cancel: bool


class OpenMap(Struct):
    """What the requests on one map share. The shim's lock guards the last three."""

    path: Utf8  # for messages
    cache_bytes: int  # these three for each worker
    block_size: int
    first_room: int
    languages: Utf8  # as `overlay.embedded.languages` packs them
    graph: int  # the address of the latest `GraphSnapshot`, or 0
    first_metric: int  # the same for a list of `MetricSnapshot`s
    last_number: int  # of a file or a state


class Call(Struct):
    """One call of the library."""

    host: Host
    map: OpenMap
    service: int
    metric: Utf8
    places: Float64s  # [3 * place] -> latitude, longitude, heading
    targets: Float64s  # the same, of a table
    count: int  # of the nearest roads
    options: Options
    now: int  # in seconds since 1970
    spare_bytes: int  # of the map's budget, when a kernel has run out of room
    out: Text
    message: Text
    worker: int  # the address of its `Worker`, or 0
    snapshot: int  # the same for the `MetricSnapshot` that it uses or is opening
    graph: int  # and for the `GraphSnapshot` that it is opening
    record_room: int  # bytes for the shortcuts that expired overrides change


@kernel
def give_up(call: Call, status: int, words: Utf8) -> None:
    """End the message with some words, and stop with one of the library's statuses."""
    add(call.message, words)
    fail(EXPLAINED + status)


@kernel
def expect(call: Call, condition: bool, words: Utf8) -> None:
    """Refuse the call's input unless a condition holds."""
    if not condition:
        give_up(call, BAD_INPUT, words)
