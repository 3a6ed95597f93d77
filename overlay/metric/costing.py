"""A profile as kernels see it: small tables of whole numbers, one row per class of tags.

Times are in hundredths of a second and lengths in decimetres. A weight is in one or the other,
as the profile chooses. A class is one distinct combination of tags, of a way, a node or a
restriction.
"""

from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import as_many
from extmem.lang.structs import Bytes, Int32s, Int64s, Struct
from layout.edges import NO_ARC
from layout.graph import Graph
from layout.streets import BEARINGS, Streets, arcs_out

PACE_BITS = 12  # of the fraction in a pace
PACE_AT_1_KMH = 36 << PACE_BITS  # hundredths of a second per decimetre
EXIT_FACTOR = 10  # on the weight of a road that one is led out of, so that the first exit wins
WHOLE = 1 << 20  # an arc's length, in the units of a share of it
LARGEST_VALUE = 2**30  # in any table
HEAVIEST = NO_ARC // 2 - 1  # a road or a turn that would weigh more weighs this

# A rule's flags. The first five mark zones: crossing into one costs something, or is not allowed.
RESTRICTED, FERRY, ALTERNATING, CLOSED, AVOIDED = 1, 2, 4, 8, 16
PASSABLE, NO_STOPPING, ROUNDABOUT, LINK, MOTORWAY, TUNNEL = 32, 64, 128, 256, 512, 1024
BRIDGE, OTHER_SIDE = 2048, 4096  # traffic keeps to the other side than on most of the map
PUSHED, STEADY = 8192, 16384  # one gets off and walks; slopes do not change the speed
EXIT_ONLY = CLOSED | AVOIDED  # whoever is on such a road is led out; nobody is led in
# Above the flags lies the speed limit: its number, which is 0 if unknown, and then its unit.
LIMIT_SHIFT, NO_LIMIT, IN_MPH = 16, 511, 512

# A node rule's flags, besides RESTRICTED: passing costs the penalty for entering such a zone.
TURNING_PLACE, MINI_ROUNDABOUT, CLOCKWISE, ANTICLOCKWISE = 2, 4, 8, 16

IGNORED, FORBIDS, REQUIRES = range(3)  # what a class of restriction does to this profile
NOBODY, EVERYBODY, ALL_BUT_LED_OUT = range(3)  # whom a class of node blocks


class Rule(Struct):
    """How one class of way is travelled in one direction."""

    flags: int
    weight_pace: int  # per decimetre
    time_pace: int
    rank: int  # of the kind of road, for wording steps; 0 is a motorway


class NodeRule(Struct):
    """What passing one class of node, such as a barrier or a signal, does to a traveller."""

    blocks: int  # NOBODY, EVERYBODY, or ALL_BUT_LED_OUT of an avoided road
    delay: int
    flags: int


class Settings(Struct):
    """The part of a profile that is the same for all roads.

    A delay counts in the duration, and in the weight if that is time. A penalty only weighs.
    """

    weighs_time: int
    makes_u_turns: int
    u_turn_delay: int
    u_turn_penalty: int  # at a dead end or a turning place, and for setting out against a heading
    last_resort_penalty: int  # for turning back where one could go on
    restricted_penalty: int
    ferry_delay: int
    alternating_delay: int
    dismount_delay: int


class Costing(Struct):
    """All the rules and settings of one profile on one street map."""

    settings: Settings
    rule_of: Int32s  # [2 * class of way + against it] -> rule
    rules: Bytes  # `Rule`s
    node_rules: Bytes  # [class of node] -> `NodeRule`
    effect: Int64s  # [class of restriction] -> IGNORED, FORBIDS or REQUIRES
    turn_delay: Int64s  # [change of bearing], on the map's usual driving side
    hills: Int32s  # [gait, gradient, time or weight], as in `overlay.metric.hills`; or empty


@kernel
def rule_for(costing: Costing, streets: Streets, arc: int) -> Rule:
    return as_many(costing.rules, Rule)[costing.rule_of[streets.way[arc]]]


@kernel
def node_rule_for(costing: Costing, streets: Streets, vertex: int) -> NodeRule:
    return as_many(costing.node_rules, NodeRule)[streets.node[vertex] >> 1]


@kernel
def at_pace(pace: int, length_dm: int) -> int:
    """Return the time or the weight of a length at a pace, rounded, and at most HEAVIEST."""
    return min(HEAVIEST, (pace * length_dm + (1 << PACE_BITS >> 1)) >> PACE_BITS)


@kernel
def is_open(flags: int) -> bool:
    """Whether a road with these flags may be entered from anywhere."""
    return flags & (PASSABLE | EXIT_ONLY) == PASSABLE


@kernel
def is_ridden(flags: int) -> bool:
    """Whether a road with these flags is open without getting off to push."""
    return flags & (PASSABLE | EXIT_ONLY | PUSHED) == PASSABLE


@kernel
def keeps_left(graph: Graph, flags: int) -> bool:
    """Whether traffic keeps left on a road with these flags."""
    return graph.drives_left != (flags & OTHER_SIDE != 0)


@kernel
def may_enter(flags: int, onto_flags: int) -> bool:
    """Whether one may go from a road with `flags` onto one with `onto_flags`."""
    return (onto_flags & PASSABLE != 0) & (onto_flags & ~flags & EXIT_ONLY == 0)


@kernel
def may_pass(flags: int, node: NodeRule) -> bool:
    """Whether one who arrives on a road with these flags may pass a node."""
    return node.blocks == NOBODY or (node.blocks == ALL_BUT_LED_OUT and flags & AVOIDED != 0)


@kernel
def is_junction(costing: Costing, streets: Streets, vertex: int) -> bool:
    """Whether more than two roads meet that this profile can ride, one way or the other."""
    out, count = arcs_out(streets, vertex), 0
    for i in range(len(out)):
        there, back = rule_for(costing, streets, out[i]), rule_for(costing, streets, out[i] ^ 1)
        count += is_ridden(there.flags) | is_ridden(back.flags)
    return count > 2


@kernel
def zone_costs(settings: Settings, flags: int, onto_flags: int) -> tuple[int, int]:
    """Return the delay and the penalty for the zones that are entered between two roads."""
    entered = onto_flags & ~flags
    delay = settings.ferry_delay * (entered & FERRY != 0)
    delay += settings.alternating_delay * (entered & ALTERNATING != 0)
    delay += settings.dismount_delay * (entered & PUSHED != 0)
    return delay, settings.restricted_penalty * (entered & RESTRICTED != 0)


@kernel
def departure_costs(settings: Settings, zones: int, flags: int) -> tuple[int, int]:
    """Return the weight and the delay of taking a road from a junction that is in some zones."""
    delay, _ = zone_costs(settings, 0, flags)
    _, penalty = zone_costs(settings, zones, flags)
    return penalty + delay * settings.weighs_time, delay


@kernel
def turn_costs(
    costing: Costing, streets: Streets, arriving: int, leaving: int, at_junction: bool
) -> tuple[int, int]:
    """Return the delay and the penalty between two arcs, without a U-turn's own penalty."""
    flags = rule_for(costing, streets, arriving).flags
    onto_flags = rule_for(costing, streets, leaving).flags
    delay, penalty = zone_costs(costing.settings, flags, onto_flags)
    if leaving == arriving ^ 1:
        return delay + costing.settings.u_turn_delay, penalty
    if streets.node[streets.end[leaving]]:
        node = node_rule_for(costing, streets, streets.end[leaving])
        delay += node.delay
        if node.flags & RESTRICTED and not (flags | onto_flags) & RESTRICTED:
            penalty += costing.settings.restricted_penalty
    have_bearings = min(streets.length_dm[arriving >> 1], streets.length_dm[leaving >> 1]) > 0
    if at_junction and have_bearings and not flags & onto_flags & ROUNDABOUT:
        change = streets.bearing[leaving] - streets.bearing[arriving ^ 1] + BEARINGS // 2
        change = -change if flags & onto_flags & OTHER_SIDE else change
        delay += costing.turn_delay[change % BEARINGS]
    return delay, penalty
