"""What a search is asked, and where it leaves its answer."""

import numpy as np

from extmem.intrinsics import require
from extmem.kernel import kernel
from extmem.status import INCONSISTENT
from extmem.structs import Int32s, Int64s, Struct
from layout.edges import index_of, is_step

NONE = -1
MOST_SEEDS = 8192


class Request(Struct):
    """Each end of a route is a set of seeds, with the cost between each and the end itself."""

    seed: Int64s  # a step, or cell << CELL_SHIFT | search vertex; the start's come first
    offset: Int64s  # [seed]
    offset_measure: Int64s  # [seed]; read only under a measured metric
    start_count: int
    count: int
    bound: int  # only a route cheaper than this is of interest
    wants_trail: bool
    longest_dm: int  # as in `Goal`, for the part of the route on either side of the meeting
    measure: int  # out, under a measured metric
    via: Int64s  # out: the route's arcs, steps near its ends and passages between
    cost: Int64s  # out: [the same]
    first_seed: int  # out: those that the route uses
    last_seed: int


def new_request() -> Request:
    return Request(*np.empty((3, MOST_SEEDS), np.int64))


@kernel
def vertex_of(seed: int, link: Int32s) -> int:
    return link[index_of(seed)] if is_step(seed) else index_of(seed)


@kernel
def add_seed(request: Request, seed: int, offset: int, measure: int) -> int:
    require(offset >= 0, INCONSISTENT)
    request.seed[request.count], request.offset[request.count] = seed, offset
    request.offset_measure[request.count] = measure
    request.count += 1
    return request.count - 1
