"""What a request makes of each road. It only ever raises a cost, and opens no new turn, so the
metric's own distances stay lower bounds.

Under a schedule a cost is the time since departure, plus a *strike* for each thing that the
profile allows only as a last resort. A strike outweighs any time, and is not on the clock.
"""

from extmem.lang.arena import keep
from extmem.lang.bits import Bits
from extmem.lang.decorators import hot_kernel, kernel
from extmem.lang.structs import Bytes, Int32s, Int64s, Struct, UInt32s
from extmem.records import Records, fetch_record
from layout.edges import Edges, global_id, index_of
from layout.graph import read_streets
from layout.index import last_at_most
from layout.series import read_series
from layout.streets import Streets, streets_in
from overlay.guided.patterns import CONSTANT, Patterns, pattern_for, travel_time
from overlay.metric.costing import EXIT_FACTOR, EXIT_ONLY, at_pace, rule_for
from overlay.metric.hills import level_lengths
from overlay.metric.inside import Metric, read_live_streets, read_roads
from overlay.metric.schedule import listed_arcs, numbers_of, scaled
from overlay.query.crossings import BEGINS_INSIDE, ENTERS, crossings_of
from overlay.query.polygons import Area, holds
from overlay.query.snap import Snap
from overlay.search.workspace import ShapedCell, Workspace, begin_loading, load_shaped_cell

MILLION = 1_000_000
# Why a road is shut, in place of a change. A street that an override closes is OVERRIDDEN.
CLOSED, OVERRIDDEN, IN_AREA, AVOIDED = -1, -2, -3, -4
STRIKE, NO_STRIKES = 1 << 26, 1 << 62  # on a street map, over a week; and on any other


class Conditions(Struct):
    """A request's penalties, closures and avoided roads, as kernels apply them. A *change* is the
    millionths by which a weight grows. Under a schedule it is one more than the pace or weight that
    stands in for the road's pattern."""

    metric: Metric
    bare: Metric  # with the map's own ways and weights
    positions: Records  # shapes, or a weighted graph's positions; only with an area
    arc_id: Int64s  # the changed arcs, ascending
    change: Int64s  # [the same]
    avoided: Bytes  # [class of way]; may be empty
    avoided_nodes: Bytes  # [class of node]; may be empty
    area: Area
    touched: Bytes  # [cell] -> whether anything in it may be changed; empty if that is all cells
    strike: int


class Pricing(Struct):
    """All that is needed to work out what a road costs for one request."""

    work: Workspace
    conditions: Conditions
    patterns: Patterns
    departure: int  # on the patterns' clock


class PricedRoad(Struct):
    """A directed road, or a part of one, with what the conditions make of it."""

    weight: int  # under the metric
    change: int
    pattern: int
    base: int  # what a pattern scales: its length, or on a weighted graph its own weight
    leaves_avoided_node: bool  # such as a toll booth
    enters_area: bool  # from outside, so that nobody may travel it


class CellFacts(Struct):
    """What pricing must know of one level-1 cell. It lives in the scratch."""

    cell: int
    arc_id: Int64s  # those of the conditions that are in this cell
    change: Int64s
    meets_area: bool
    streets: Streets  # from here on for a street map
    own_way: Int32s
    shaped: ShapedCell  # with the map's own ways
    position: Int64s  # from here on for a weighted graph
    number: Int32s
    own_weight: UInt32s


@kernel
def is_touched(conditions: Conditions, cell: int) -> bool:
    """Tell whether the conditions may change any cost in a cell."""
    return len(conditions.touched) == 0 or conditions.touched[cell] != 0


@kernel
def load_street_facts(work: Workspace, conditions: Conditions, facts: CellFacts) -> None:
    """Fill in a street cell's roads, and its own ways and shapes if the conditions need them."""
    metric, scratch = conditions.metric, work.scratch
    if facts.meets_area:
        facts.shaped = load_shaped_cell(work, conditions.bare, conditions.positions, facts.cell)
        facts.own_way = facts.shaped.streets.way
    elif len(conditions.avoided):
        block = read_streets(work.blocks, metric.graph, facts.cell, False, scratch)
        facts.own_way = streets_in(block, scratch).way
    facts.streets = streets_in(read_live_streets(work.blocks, metric, facts.cell, scratch), scratch)


@kernel
def load_arc_facts(work: Workspace, conditions: Conditions, facts: CellFacts) -> None:
    """Fill in what the area and the schedule need of a weighted graph's cell."""
    blocks, scratch = work.blocks, work.scratch
    if facts.meets_area:
        bits = Bits(fetch_record(blocks, conditions.positions, facts.cell, scratch))
        facts.position = read_series(bits, 2, scratch)
    if conditions.metric.is_timed:
        facts.own_weight = read_roads(
            blocks, conditions.bare, facts.cell, False, scratch
        ).edges.cost
        listed = listed_arcs(blocks, conditions.metric.schedule, facts.cell, scratch)
        facts.number = numbers_of(listed, len(facts.own_weight), scratch)


@kernel
def load_facts(work: Workspace, conditions: Conditions, cell: int) -> CellFacts:
    """Read what pricing must know of a level-1 cell. This empties the scratch first."""
    begin_loading(work, cell)
    first = last_at_most(conditions.arc_id, global_id(cell, 0) - 1) + 1
    end = last_at_most(conditions.arc_id, global_id(cell + 1, 0) - 1) + 1
    facts = CellFacts(cell, conditions.arc_id[first:end], conditions.change[first:end])
    facts.meets_area = len(conditions.area.boxes) > 0 and is_touched(conditions, cell)
    if conditions.metric.graph.has_streets:
        load_street_facts(work, conditions, facts)
    else:
        load_arc_facts(work, conditions, facts)
    return keep(work.scratch, facts)


@kernel
def change_at(facts: CellFacts, arc: int) -> int:
    """Return the change that the conditions list for an arc of the cell, or 0."""
    at = last_at_most(facts.arc_id, global_id(facts.cell, arc))
    return facts.change[at] if at >= 0 and index_of(facts.arc_id[at]) == arc else 0


@kernel
def is_avoided_node(conditions: Conditions, streets: Streets, vertex: int) -> bool:
    """Tell whether a vertex is the cell's own, and of a class that the request avoids."""
    if len(conditions.avoided_nodes) == 0 or vertex >= streets.own_count:
        return False
    return conditions.avoided_nodes[streets.node[vertex] >> 1] != 0


@kernel
def describe_between(
    pricing: Pricing, facts: CellFacts, arc: int, start: Snap, end: Snap, road: PricedRoad
) -> None:
    """Fill `road` for an arc of a street cell. Of the avoided area, only what lies between two
    snaps counts, as in `crossings_of`."""
    conditions, streets, metric = pricing.conditions, facts.streets, pricing.conditions.metric
    road.base, weight_dm = level_lengths(metric.costing, streets, arc)
    road.change = change_at(facts, arc)
    road.pattern = CONSTANT
    road.leaves_avoided_node = is_avoided_node(conditions, streets, streets.end[arc])
    rule = rule_for(metric.costing, streets, arc)
    road.weight = at_pace(rule.weight_pace, weight_dm)
    crossings = (
        crossings_of(conditions.area, facts.shaped, arc, start, end) if facts.meets_area else 0
    )
    road.enters_area = crossings & ENTERS != 0
    if road.change != CLOSED and road.change != OVERRIDDEN:
        if crossings & BEGINS_INSIDE:
            road.change = IN_AREA
        elif len(conditions.avoided) and conditions.avoided[facts.own_way[arc] >> 1]:
            road.change = AVOIDED
    if metric.is_timed and road.change == 0 and rule.flags & EXIT_ONLY:
        road.change = AVOIDED  # a metric of least times has no weight that leads one out
    if metric.is_timed and road.change <= 0:
        way = streets.way[arc]
        road.pattern = pattern_for(pricing.work, metric.schedule, pricing.patterns, way, road.base)


@kernel
def describe_street(pricing: Pricing, facts: CellFacts, arc: int, road: PricedRoad) -> None:
    """Fill `road` for a whole arc of a street cell."""
    junction = Snap()
    describe_between(pricing, facts, arc, junction, junction, road)


@kernel
def is_in_area(conditions: Conditions, facts: CellFacts, arc_id: int) -> bool:
    """Tell whether a vertex of a weighted graph is in the avoided area."""
    at = 2 * index_of(arc_id)
    return (
        facts.meets_area and holds(conditions.area, facts.position[at], facts.position[at + 1]) != 0
    )


@kernel
def describe_arc(
    pricing: Pricing, facts: CellFacts, edges: Edges, arc: int, road: PricedRoad
) -> None:
    """Fill `road` for an arc of a weighted graph. An arc into the area from outside is as good as
    closed."""
    conditions, metric = pricing.conditions, pricing.conditions.metric
    road.weight, road.change, road.pattern = edges.cost[arc], change_at(facts, arc), CONSTANT
    if road.change != CLOSED and is_in_area(conditions, facts, edges.via[arc ^ 1]):
        road.change = IN_AREA
    elif is_in_area(conditions, facts, edges.via[arc]):
        road.change = CLOSED
    if metric.is_timed and road.change <= 0:
        road.base, number = facts.own_weight[arc], facts.number[arc]
        road.pattern = pattern_for(
            pricing.work, metric.schedule, pricing.patterns, number, road.base
        )


@kernel
def may_follow(road: PricedRoad, onto: PricedRoad) -> bool:
    """Tell whether one may go along a road and onto another. Whoever is on a shut road is led out,
    even through an avoided node; nobody is led in. A road that enters the area serves only an end
    that comes before that."""
    if road.enters_area or (onto.leaves_avoided_node and road.change >= 0):
        return False
    return onto.change >= 0 or onto.change == road.change


@kernel
def fixed_cost(pricing: Pricing, road: PricedRoad, free: int) -> int:
    """Apply the conditions to a free-flow cost that includes a road's weight. The time by the
    road's pattern, which depends on the clock, is left out."""
    conditions, weight, change = pricing.conditions, road.weight, road.change
    if not conditions.metric.is_timed:
        if change < 0:
            return free + (EXIT_FACTOR - 1) * weight
        fraction = (change % MILLION * weight + MILLION // 2) // MILLION
        return free + change // MILLION * weight + fraction
    has_paces = conditions.metric.graph.has_streets
    if change > 0:
        live = scaled(change - 1, road.base, pricing.patterns.bits) if has_paces else change - 1
        return free + max(0, live - weight)
    return (
        free - weight * (road.pattern != CONSTANT) + conditions.strike * (has_paces and change < 0)
    )


@hot_kernel
def time_in(conditions: Conditions, cost: int) -> int:
    """Return a cost without its strikes."""
    return cost & (conditions.strike - 1)


@hot_kernel
def time_along(pricing: Pricing, pattern: int, base: int, cost: int) -> int:
    """Return a road's time by its pattern, for one who reaches it at some cost."""
    clock = pricing.departure + time_in(pricing.conditions, cost)
    return travel_time(pricing.patterns, pattern, base, clock)
