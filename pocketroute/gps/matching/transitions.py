"""How likely the way is from a candidate of one fix to a candidate of a later one.

A way is the metric's best route. It may also turn round at the end of its first road, or of the
road opposite its last, which drivers do where no router would.
"""

from typing import NamedTuple

import numpy as np

from extmem.lang.structs import NONE, Int64s
from overlay.metric.measures import LENGTH, TIME, parts_of
from overlay.metric.overlayfile import OverlayFile
from overlay.query.searcher import StreetSearcher
from overlay.search.dijkstra import INFINITY
from overlay.search.searcher import Rows
from pocketroute.base.places import Point
from pocketroute.base.plane import Floats, degrees_of, offsets
from pocketroute.gps.fixes import REACH, Fix, accuracy_of, lat_lon
from pocketroute.gps.matching.times import furthest_m
from pocketroute.gps.paths import roads_of_snaps
from pocketroute.routing.planner import position_of

ROADS_PER_FIX = 12
WINDING_M, WINDING_SHARE = 8.0, 0.1  # the usual excess of a route over the straight line
DETOUR_SCORE = 8.0  # from here on, the score of an excess grows only with its logarithm
USUAL_HOPS = 3  # a way that is no detour is up to so many times as long as the straight line
BACKING = 0.5  # accuracies; noise seems to move one back along the road
U_TURN_SCORE = 8.0
MID_ROAD_SCORE = 25.0  # for turning round far from the road's end, which begins a new part
PENALTY_UNIT, MOST_FOR_PENALTIES = 1500, 4.0  # for what a route weighs beyond its time or length
LONGEST_HOP_M = 20_000

# How a candidate is reached. The first three index what `transitions` stacks.
DIRECT, TURNING_FIRST, TURNING_LAST, STANDING, ANEW = range(5)


class Candidates(NamedTuple):
    """The places on directed roads where a fix may have been taken."""

    fix: Fix
    snaps: Rows
    positions: Floats  # [candidate] -> degrees
    opposite: Int64s  # [candidate] -> the one at its place that faces the other way, or NONE
    ahead_m: Floats  # [candidate] -> to the end of its road


class Transitions(NamedTuple):
    """The ways from some candidates to others, as [source, target]."""

    score: Floats  # infinite where there is none
    move: Int64s  # DIRECT, TURNING_FIRST, TURNING_LAST or ANEW
    longest_dm: int  # that they were searched with


def on_one_edge(one: Rows, other: Rows) -> np.ndarray:
    return (one["edge"] == other["edge"]) & (one["cell"] == other["cell"])


def on_one_road(one: Rows, other: Rows) -> np.ndarray:
    """Tell for each two snaps whether they lie on the same edge in the same direction."""
    return on_one_edge(one, other) & (one["orientation"] == other["orientation"])


def candidates_for(searcher: StreetSearcher, overlay: OverlayFile, fix: Fix) -> Candidates:
    """Return the nearest point of each open direction of the roads near a fix."""
    position = position_of(Point(fix.lat, fix.lon), REACH * accuracy_of(fix))
    position = position._replace(takes_any_road=True)
    snaps = searcher.snaps_near(overlay.with_geometry, position, ROADS_PER_FIX)
    opposite = np.full(len(snaps), NONE)
    if overlay.metric.costing.settings.makes_u_turns:
        first = np.flatnonzero(on_one_edge(snaps[:-1], snaps[1:]))
        opposite[first], opposite[first + 1] = first + 1, first
    ahead_m = roads_of_snaps(searcher, overlay, snaps).ahead_dm / 10
    return Candidates(fix, snaps, degrees_of(snaps), opposite, ahead_m)


def longest_way_m(last: Fix, fix: Fix, hop_m: float, detour_m: float) -> float:
    """Return how long the way between two fixes may be. Only their times can allow a detour."""
    accuracy_m = max(accuracy_of(last), accuracy_of(fix))
    usual_m = USUAL_HOPS * hop_m + 4 * REACH * accuracy_m
    if fix.time is None or last.time is None:
        return usual_m
    possible_m = float(furthest_m(fix.time - last.time, accuracy_m))
    return min(usual_m + detour_m, possible_m)


def winding_score(length_m: Floats, straight_m: Floats, hop_m: float, accuracy_m: float) -> Floats:
    """Score ways by how much longer they are than the line between their ends, and their fixes."""
    excess_m = length_m - straight_m + np.maximum(length_m - hop_m - accuracy_m, 0)
    score = np.maximum(excess_m, 0) / (WINDING_M + WINDING_SHARE * hop_m)
    beyond = np.log(np.maximum(score / DETOUR_SCORE, 1))
    return np.minimum(score, DETOUR_SCORE) + DETOUR_SCORE * beyond


def transitions(
    searcher: StreetSearcher,
    overlay: OverlayFile,
    last: Candidates,
    sources: Int64s,
    new: Candidates,
    detour_m: float,
) -> Transitions | None:
    """Return the ways from some of one fix's candidates to all of another's.

    They may be `detour_m` longer than is usual. The result is None if the fixes are too far apart.
    """
    accuracy_m = max(accuracy_of(last.fix), accuracy_of(new.fix))
    hop_m = float(abs(offsets(lat_lon(last.fix), lat_lon(new.fix))))
    longest_m = longest_way_m(last.fix, new.fix, hop_m, detour_m)
    if hop_m > min(LONGEST_HOP_M, longest_m + 2 * REACH * accuracy_m):
        return None
    opposite = last.opposite[sources]
    rows, row = np.unique(np.append(sources, opposite[opposite != NONE]), return_inverse=True)
    longest_dm = int(10 * longest_m)
    cost, measure = searcher.table(overlay.measured, last.snaps[rows], new.snaps, longest_dm)
    weighed = TIME if overlay.meta["profile"]["minimize"] == "duration" else LENGTH
    penalties = (cost - parts_of(measure, weighed)) / (PENALTY_UNIT + 10 * hop_m)
    routes = np.stack(
        [
            np.where(cost < INFINITY, parts_of(measure, LENGTH) / 10, np.inf),
            penalties.clip(0, MOST_FOR_PENALTIES),
        ]
    )
    direct = routes[:, row[: len(sources)]]
    turning_first = routes[:, rows.searchsorted(opposite)]
    turning_last = direct[:, :, new.opposite]
    turning_first[0] += np.where(opposite == NONE, np.inf, 2 * last.ahead_m[sources])[:, None]
    turning_last[0] += np.where(new.opposite == NONE, np.inf, 2 * new.ahead_m[new.opposite])
    length_m, score = np.stack([direct, turning_first, turning_last], 1)
    straight_m = abs(offsets(last.positions[sources, None], new.positions))
    score += winding_score(length_m, straight_m, hop_m, accuracy_m)
    score[TURNING_FIRST:] += U_TURN_SCORE
    score[length_m > longest_m] = np.inf
    starts, ends = last.snaps[sources, None], new.snaps
    back_m = (starts["along_dm"] - ends["along_dm"]) * ends["orientation"] / 10
    backs = on_one_road(starts, ends) & (back_m > 0)
    score[:, backs] = back_m[backs] / (BACKING * accuracy_m)
    best, move = score.min(0), score.argmin(0)
    parts = on_one_edge(starts, ends) & ~on_one_road(starts, ends) & (best > MID_ROAD_SCORE)
    best[parts], move[parts] = MID_ROAD_SCORE, ANEW
    return Transitions(best, move, longest_dm)
