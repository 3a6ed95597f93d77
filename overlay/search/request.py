"""What a search is asked, and where it leaves its answer."""

from extmem.lang.arena import ALIGNMENT, Arena, keep, laid_out, take_int64s
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import require
from extmem.lang.status import INCONSISTENT
from extmem.lang.structs import Int32s, Int64s, Struct
from layout.edges import index_of, is_arc_id
from overlay.search.dijkstra import INFINITY

MOST_SEEDS = 8192
REQUEST_BYTES = 3 * 8 * MOST_SEEDS + 8 * ALIGNMENT  # with its spans


class Request(Struct):
    """One search's seeds and bound, and its answer.

    Each end of a route is a set of seeds, with the cost between each and the end itself.
    """

    seed: Int64s  # an arc id, or cell << CELL_SHIFT | search vertex; the start's come first
    offset: Int64s  # [seed]
    offset_measure: Int64s  # [seed]; read only under a measured metric
    start_count: int
    count: int
    bound: int  # only a route cheaper than this is of interest
    wants_path: bool
    longest_dm: int  # as in `Goal`, for the part of the route on either side of the meeting
    measure: int  # out, under a measured metric
    via: Int64s  # out: the route's arcs, arc ids near its ends and passages between
    cost: Int64s  # out: [the same]
    first_seed: int  # out: those that the route uses
    last_seed: int


class Seeds(Struct):
    """The seeds of many places."""

    first: Int64s  # [place]; one more closes the last
    seed: Int64s  # as in `Request`
    offset: Int64s
    measure: Int64s


@entry
def take_request(arena: Arena) -> Request:
    seed, offset = take_int64s(arena, MOST_SEEDS), take_int64s(arena, MOST_SEEDS)
    return keep(arena, Request(seed, offset, take_int64s(arena, MOST_SEEDS)))


def new_request() -> Request:
    return laid_out(take_request, REQUEST_BYTES)


@kernel
def vertex_of(seed: int, link: Int32s) -> int:
    """Return a seed's search vertex, given the link of its cell's search graph."""
    return link[index_of(seed)] if is_arc_id(seed) else index_of(seed)


@kernel
def add_seed(request: Request, seed: int, offset: int, measure: int) -> int:
    """Append a seed to the request, and return its index."""
    require(offset >= 0, INCONSISTENT)
    request.seed[request.count], request.offset[request.count] = seed, offset
    request.offset_measure[request.count] = measure
    request.count += 1
    return request.count - 1


@kernel
def add_place(request: Request, seeds: Seeds, place: int, is_start: bool) -> None:
    """Append one place's seeds to the request. The start must be added before the end."""
    for i in range(seeds.first[place], seeds.first[place + 1]):
        add_seed(request, seeds.seed[i], seeds.offset[i], seeds.measure[i])
    if is_start:
        request.start_count = request.count


@kernel
def clear_request(request: Request) -> None:
    request.start_count, request.count, request.bound = 0, 0, INFINITY
