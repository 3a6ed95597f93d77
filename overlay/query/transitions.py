"""How likely the ways are from the candidates of one fix of a trace to those of a later one.

A way is the metric's best route. It may also turn round at the end of its first road, or of the
road opposite its last, which drivers do where no router would. A score is the negative logarithm of
a likelihood.
"""

import math

from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many
from extmem.lang.structs import NONE, Bytes, Int64s, Struct
from layout.coordinates import UNITS_PER_METRE, length_of, lon_scale_at, wrapped
from overlay.metric.measures import LENGTH, part_of
from overlay.query.snap import Snap
from overlay.search.dijkstra import INFINITY

WINDING_M, WINDING_SHARE = 8.0, 0.1  # the usual excess of a route over the straight line
DETOUR_SCORE = 8.0  # from here on, the score of an excess grows only with its logarithm
BACKING = 0.5  # accuracies; noise seems to move one back along the road
U_TURN_SCORE = 8.0
MID_ROAD_SCORE = 25.0  # for turning round far from the road's end, which begins a new part
PENALTY_UNIT, MOST_FOR_PENALTIES = 1500, 4.0  # for what a route weighs beyond its time or length
NO_WAY = 1e30
ROOTS = 8  # square roots that `logarithm` takes

DIRECT, TURNING_FIRST, TURNING_LAST, STANDING, ANEW = range(5)  # how a candidate is reached


class Candidate(Struct):
    """What goes with a snap of a fix: its road's facts, and the best chain that ends there."""

    opposite: int  # the candidate at its place that faces the other way, or NONE
    ahead_dm: int  # to the end of its road
    score: float
    back: int  # how many fixes with candidates earlier the chain's last is; 0 if it begins here
    before: int  # the chain's candidate of that fix
    move: int  # how this is reached from there
    longest_dm: int  # the bound that the way was searched with


class Hop(Struct):
    """Two fixes, with the table from some candidates of the first to all of the second."""

    last_snaps: Bytes
    last: Bytes  # `Candidate`s
    sources: Int64s  # [row] -> a candidate of the first; ascending, and with each its opposite
    snaps: Bytes
    candidates: Bytes
    cost: Int64s  # [row * candidates + candidate]
    measure: Int64s
    weighed: int  # the part of a measure that the metric minimizes
    metres: float  # between the fixes
    accuracy_m: float
    longest_dm: int
    back: int  # as in `Candidate`
    skipping: float  # the score for leaving out the fixes between


@kernel
def logarithm(value: float) -> float:
    """Return the natural logarithm of a number from 1 up, to about four places."""
    root = value
    for _ in range(ROOTS):
        root = math.sqrt(root)
    return (root - 1 / root) * (1 << ROOTS - 1)


@kernel
def way_score(hop: Hop, at: int, turning_dm: int, straight_m: float) -> float:
    """Score a route of the table, lengthened by a U-turn: by how much longer it is than the lines
    between its ends and between their fixes, and by its penalties."""
    length_dm = part_of(hop.measure[at], LENGTH) + turning_dm
    if hop.cost[at] >= INFINITY or length_dm > hop.longest_dm:
        return NO_WAY
    length_m = length_dm / 10
    excess_m = length_m - straight_m + max(length_m - hop.metres - hop.accuracy_m, 0.0)
    score = max(excess_m, 0.0) / (WINDING_M + WINDING_SHARE * hop.metres)
    if score > DETOUR_SCORE:
        score = DETOUR_SCORE * (1 + logarithm(score / DETOUR_SCORE))
    penalties = hop.cost[at] - part_of(hop.measure[at], hop.weighed)
    return score + min(max(penalties, 0) / (PENALTY_UNIT + 10 * hop.metres), MOST_FOR_PENALTIES)


@kernel
def best_move(hop: Hop, row: int, target: int) -> tuple[float, int]:
    """Return the score and the kind of the likeliest way from a row's candidate to a target."""
    source, targets = hop.sources[row], as_many(hop.candidates, Candidate)
    start, end = as_many(hop.last_snaps, Snap)[source], as_many(hop.snaps, Snap)[target]
    on_one_edge = start.cell == end.cell and start.edge == end.edge
    back_dm = (start.along_dm - end.along_dm) * end.orientation
    if on_one_edge and start.orientation == end.orientation and back_dm > 0:
        return back_dm / 10 / (BACKING * hop.accuracy_m), DIRECT
    east = wrapped(end.lon - start.lon) * lon_scale_at(start.lat)
    straight_m = length_of(east, float(end.lat - start.lat)) / UNITS_PER_METRE
    best, move = way_score(hop, row * len(targets) + target, 0, straight_m), DIRECT
    first, opposite = as_many(hop.last, Candidate)[source], targets[target].opposite
    if first.opposite != NONE:
        at = (row + first.opposite - source) * len(targets) + target
        score = U_TURN_SCORE + way_score(hop, at, 2 * first.ahead_dm, straight_m)
        if score < best:
            best, move = score, TURNING_FIRST
    if opposite != NONE:
        at = row * len(targets) + opposite
        score = U_TURN_SCORE + way_score(hop, at, 2 * targets[opposite].ahead_dm, straight_m)
        if score < best:
            best, move = score, TURNING_LAST
    if on_one_edge and start.orientation != end.orientation and best > MID_ROAD_SCORE:
        return MID_ROAD_SCORE, ANEW
    return best, move


@entry
def extend_chains(hop: Hop) -> None:
    """Give each candidate of the second fix the best chain from the first, if that is better."""
    last, targets = as_many(hop.last, Candidate), as_many(hop.candidates, Candidate)
    for row in range(len(hop.sources)):
        so_far = last[hop.sources[row]].score + hop.skipping
        for number in range(len(targets)):
            target = targets[number]
            if so_far < target.score:
                score, move = best_move(hop, row, number)
                if score < NO_WAY and so_far + score < target.score:
                    target.score, target.back, target.move = so_far + score, hop.back, move
                    target.before, target.longest_dm = hop.sources[row], hop.longest_dm
