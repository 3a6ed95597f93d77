"""The entry points of a guided search: setting it up, running a pass, and reading its route."""

from extmem.arena import keep, room_for, take_int32s, take_int64s
from extmem.heap import Heap
from extmem.intrinsics import bit_length, require
from extmem.kernel import entry, kernel
from extmem.status import INCONSISTENT
from extmem.structs import Int32s, Int64s, Struct
from layout.edges import CELL_SHIFT, cell_of, is_step
from overlay.dijkstra import INFINITY, Trail, extend, reverse
from overlay.passage import INNER, exit_of, joined
from overlay.request import MOST_SEEDS, NONE, add_seed
from overlay.searchgraph import FORWARD
from overlay.unpack import search_passage
from overlay.workspace import load_graph
from pocketroute.oracle.ends import Sown, price_seeds
from pocketroute.oracle.field import (
    HALF_BITS,
    IS_END,
    IS_SETTLED,
    LOW_HALF,
    Field,
    check_clock,
    clear_field,
    first_arc,
    head_of,
)
from pocketroute.oracle.growing import vertex_at
from pocketroute.oracle.guides import (
    FIRST_ARC,
    LAZY,
    End,
    Guide,
    climb_from_end,
    first_move,
    most_from,
)
from pocketroute.oracle.search import Search, Start, begin_pass, cost_to_end, settle_next


class Answer(Struct):
    """A route. Its spans last until the next call."""

    first_seed: int  # in the request
    first_cost: int
    via: Int64s
    cost: Int64s  # [the same]
    last_seed: int
    total: int
    trail: Trail  # the kernel's own
    vertex: Int32s  # those of the search's part, the last first


@entry
def clear_search(search: Search, sown: Sown, answer: Answer) -> None:
    """Begin a new field. The oracle must have forgotten the last."""
    guide, field = search.guide, search.guide.field
    clear_field(field)
    arena, count = field.arena, len(field.vertices)
    entries = take_int64s(arena, len(field.arcs) + MOST_SEEDS + 2)
    search.heap = keep(arena, Heap(entries, bit_length(count)))
    search.ready, search.reached = take_int32s(arena, count + 1), take_int32s(arena, count + 1)
    answer.trail = keep(arena, Trail(take_int64s(arena, 2 * count), take_int64s(arena, 2 * count)))
    guide.stack, answer.vertex = take_int64s(arena, count), take_int32s(arena, count + 1)
    sown.all_starts, sown.all_ends = (
        room_for(arena, Start, MOST_SEEDS),
        room_for(arena, End, MOST_SEEDS),
    )
    guide.room_for_ends = room_for(arena, End, MOST_SEEDS)
    guide.ends, search.reached_count = guide.room_for_ends[:0], 0


@entry
def take_seeds(search: Search, sown: Sown) -> None:
    """From the request."""
    field = search.guide.field
    price_seeds(field.pricing, sown, field.ports)
    search.starts = sown.all_starts[: sown.start_count]


@entry
def aim(guide: Guide, sown: Sown) -> None:
    """Turn to the request's end. The oracle must have forgotten the last."""
    field, ends = guide.field, guide.room_for_ends
    for i in range(len(guide.ends)):
        field.vertices[guide.ends[i].vertex].state &= ~IS_END
    guide.ends, guide.request.count = ends[:0], 0
    for i in range(sown.end_count):
        add_seed(guide.request, sown.all_ends[i].vertex, sown.all_ends[i].free, 0)
        ends[i] = sown.all_ends[i]
        ends[i].vertex = vertex_at(field, ends[i].vertex)
        field.vertices[ends[i].vertex].state |= IS_END
        guide.ends = ends[: i + 1]
    if guide.kind == LAZY:
        check_clock(field)
        climb_from_end(guide)


@entry
def run_pass(search: Search) -> None:
    begin_pass(search)
    while settle_next(search) != NONE:
        pass


@kernel
def trace_to(search: Search, number: int, answer: Answer) -> None:
    """The search's own part of the route."""
    field, trail = search.guide.field, answer.trail
    vertex, trail.count, answer.total = field.vertices[number], 0, field.vertices[number].cost
    while vertex.came >= 0:
        answer.vertex[trail.count], number = number, vertex.came >> HALF_BITS
        extend(trail, field.via[vertex.came & LOW_HALF], vertex.cost - field.vertices[number].cost)
        vertex = field.vertices[number]
    answer.first_seed, answer.first_cost = search.starts[~vertex.came].index, vertex.cost
    answer.vertex[trail.count] = number
    reverse(trail)
    if search.excess and field.may_cross:
        tighten(field, answer)
    answer.via, answer.cost = trail.via[: trail.count], trail.cost[: trail.count]


@kernel
def is_on_best_path(field: Field, one: int, other: int, cost: int) -> bool:
    """Labels inside a crossing are not exact, and prove nothing."""
    if field.pieces[field.owner[one]].is_crossed or field.pieces[field.owner[other]].is_crossed:
        return False
    return field.vertices[one].rest - field.vertices[other].rest == cost


@kernel
def tighten(field: Field, answer: Answer) -> None:
    """A dive may cross a cell by a longer way than unpacking will take."""
    work, metric, trail = field.pricing.work, field.pricing.conditions.metric, answer.trail
    first = across = 0
    for i in range(trail.count):
        across += trail.cost[i]
        if not is_step(trail.via[i]):
            if exit_of(trail.via[i]) == INNER:
                continue
            entry, exit = answer.vertex[trail.count - first], answer.vertex[trail.count - 1 - i]
            if not is_on_best_path(field, entry, exit, across):
                check_clock(field)
                passage = joined(trail.via[first], trail.via[i])
                graph = load_graph(work, metric, cell_of(passage), FORWARD)
                saved = across - search_passage(work, graph, passage, across).cost[exit_of(passage)]
                require(saved >= 0, INCONSISTENT)
                trail.cost[i] -= saved
                answer.total -= saved
        first, across = i + 1, 0


@entry
def report_route(search: Search, answer: Answer) -> None:
    """The best of the last pass, which must have found one."""
    guide, field, trail, number = search.guide, search.guide.field, answer.trail, search.last
    trace_to(search, number, answer)
    cost = field.vertices[number].cost
    answer.total += search.best - cost
    if cost_to_end(guide, number, cost)[0] > search.best:
        tree = most_from(guide, number)[1]
        while first_move(guide, tree, number) >= FIRST_ARC:
            arc = first_arc(field.vertices[number]) + first_move(guide, tree, number) - FIRST_ARC
            extend(trail, field.via[arc], field.arcs[arc].cost)
            number = head_of(field.arcs[arc])
    answer.last_seed = guide.ends[cost_to_end(guide, number, cost)[1]].seed
    answer.via, answer.cost = trail.via[: trail.count], trail.cost[: trail.count]


@entry
def report_progress(search: Search, answer: Answer) -> int:
    """When a dive has filled the field: the route to the road from which it seems best to go on.
    That becomes `last_seed`, and the oracle's estimate from there is returned."""
    field, nearest, least = search.guide.field, NONE, INFINITY
    leaf_count = field.pricing.conditions.metric.graph.leaf_count
    for i in range(search.reached_count):
        vertex, piece = (
            field.vertices[search.reached[i]],
            field.pieces[field.owner[search.reached[i]]],
        )
        is_road = piece.cell < leaf_count and not piece.is_crossed
        if is_road and vertex.state & IS_SETTLED and vertex.rest < least:
            nearest, least = search.reached[i], vertex.rest
    if nearest != NONE:
        trace_to(search, nearest, answer)
        piece = field.pieces[field.owner[nearest]]
        answer.last_seed = piece.cell << CELL_SHIFT | nearest - piece.first + len(piece.port)
    return least


@entry
def start_from(search: Search, sown: Sown, seed: int, cost: int) -> None:
    sown.all_starts[0] = Start(seed, cost)
    search.starts = sown.all_starts[:1]
