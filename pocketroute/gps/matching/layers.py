"""The states of one fix in the hidden Markov model, and the chains that lead to them.

A state is a place on a directed road: the nearest to its fix, or where the traveller already stood.
"""

from dataclasses import dataclass

import numpy as np

from extmem.lang.structs import NONE
from overlay.metric.measures import LENGTH, TIME
from overlay.metric.overlayfile import OverlayFile
from overlay.query.searcher import StreetSearcher
from overlay.query.transitions import ANEW, STANDING, Candidate, Hop, extend_chains
from overlay.search.searcher import Rows, row_type
from pocketroute.base.places import Point, metres_between
from pocketroute.base.plane import Floats, degrees_of, offsets
from pocketroute.gps.fixes import REACH, Fix, accuracy_of, lat_lon
from pocketroute.gps.matching.times import furthest_m
from pocketroute.gps.paths import roads_of_snaps
from pocketroute.gps.scores import error_score, heading_score
from pocketroute.routing.planner import position_of
from pocketroute.routing.snap_rows import travel_vectors

ROADS_PER_FIX = 12
# A way that is no detour is up to so many times as long as the straight line; less past fixes that
# are left out, or else leaving out more would allow any detour.
USUAL_HOPS, SKIPPING_HOPS = 3, 1.5
LONGEST_HOP_M = 20_000
BEAM = 25.0  # no way is searched from a state that scores so much worse than its layer's best
MOST_STANDING, STANDING_BEAM = 6, 8.0  # of the states that are kept from the layer before


@dataclass
class Layer:
    """The states of one fix, each with the best chain that ends there."""

    numbers: list[int]  # of the fix, and of any that repeat its position
    fix: Fix
    snaps: Rows  # [state]
    states: Rows  # [state] -> a `Candidate`
    has_moved: bool = True
    weight: float = 1.0  # of all fixes up to this one

    @property
    def score(self) -> Floats:
        return self.states["score"]


def hop_m(one: Fix, other: Fix) -> float:
    return metres_between(Point(one.lat, one.lon), Point(other.lat, other.lon))


def fit_of(fix: Fix, snaps: Rows) -> Floats:
    """Score some snaps against a fix."""
    score = error_score(abs(offsets(lat_lon(fix), degrees_of(snaps))), accuracy_of(fix))
    return (
        score if fix.heading is None else score + heading_score(travel_vectors(snaps), fix.heading)
    )


def layer_for(searcher: StreetSearcher, overlay: OverlayFile, number: int, fix: Fix) -> Layer:
    """Return a state, without a chain, for each open direction of the roads near a fix."""
    position = position_of(Point(fix.lat, fix.lon), REACH * accuracy_of(fix))
    position = position._replace(takes_any_road=True)
    snaps = searcher.snaps_near(overlay.with_geometry, position, ROADS_PER_FIX)
    states = np.zeros(len(snaps), row_type(Candidate))
    states["opposite"], states["score"], states["move"] = NONE, np.inf, ANEW
    states["ahead_dm"] = roads_of_snaps(searcher, overlay, snaps).ahead_dm
    if overlay.metric.costing.settings.makes_u_turns:
        edges = snaps["cell"] << 32 | snaps["edge"]
        (first,) = (edges[:-1] == edges[1:]).nonzero()
        states["opposite"][first], states["opposite"][first + 1] = first + 1, first
    return Layer([number], fix, snaps, states)


def longest_way_m(last: Fix, fix: Fix, winding_m: float, detour_m: float) -> float:
    """Return how long the way between two fixes may be. Only their times can allow a detour."""
    accuracy_m = max(accuracy_of(last), accuracy_of(fix))
    usual_m = winding_m + 4 * REACH * accuracy_m
    if fix.time is None or last.time is None:
        return usual_m
    return min(usual_m + detour_m, float(furthest_m(abs(fix.time - last.time), accuracy_m)))


def link(
    searcher: StreetSearcher,
    overlay: OverlayFile,
    last: Layer,
    layer: Layer,
    detour_m: float,
    back: int = 1,
    skipping: float = 0.0,
) -> None:
    """Extend one layer's chains to a later one, by ways up to `detour_m` longer than is usual.

    `back` and `skipping` are as in a `Hop`.
    """
    accuracy_m = max(accuracy_of(last.fix), accuracy_of(layer.fix))
    straight_m = hop_m(last.fix, layer.fix)
    winding_m = straight_m * (USUAL_HOPS if back == 1 else SKIPPING_HOPS)
    longest_m = longest_way_m(last.fix, layer.fix, winding_m, detour_m)
    is_source = last.score < last.score.min() + BEAM
    if straight_m > min(LONGEST_HOP_M, longest_m + 2 * REACH * accuracy_m) or not is_source.any():
        return
    opposite = last.states["opposite"][is_source]
    is_source[opposite[opposite != NONE]] = True
    sources, longest_dm = is_source.nonzero()[0].astype(np.int64), int(10 * longest_m)
    cost, measure = searcher.table(overlay.measured, last.snaps[is_source], layer.snaps, longest_dm)
    hop = Hop(
        *(np.frombuffer(rows, np.uint8) for rows in (last.snaps, last.states)),
        sources,
        *(np.frombuffer(rows, np.uint8) for rows in (layer.snaps, layer.states)),
        cost.ravel(),
        measure.ravel(),
        weighed=TIME if overlay.meta["profile"]["minimize"] == "duration" else LENGTH,
        metres=straight_m,
        accuracy_m=accuracy_m,
        longest_dm=longest_dm,
        back=back,
        skipping=skipping,
    )
    extend_chains(hop)


def begin_anew(layer: Layer, score: float, back: int = 0, before: int = 0) -> None:
    """Have a part begin at those states whose chains score worse than that would."""
    states, is_worse = layer.states, score < layer.score
    for name, value in ("score", score), ("back", back), ("before", before), ("move", ANEW):
        states[name][is_worse] = value


def appended(rows: Rows, more: Rows) -> Rows:
    """Join two arrays of structs, which is several times as fast as `numpy.concatenate` does it."""
    return np.frombuffer(bytearray(rows.tobytes() + more.tobytes()), rows.dtype)


def add_standing(layer: Layer, last: Layer, weight: float) -> None:
    """Add to a layer the best states of the one before, as places where the traveller stands."""
    best = last.score.argsort()[:MOST_STANDING]
    fit = fit_of(layer.fix, last.snaps[best])
    score = last.score[best] + weight * fit
    is_kept = (score < layer.score.min() + STANDING_BEAM) & (fit < error_score(np.array(REACH), 1))
    if len(best := best[is_kept]):
        held = last.states[best]
        held["opposite"], held["score"], held["move"] = NONE, score[is_kept], STANDING
        held["back"], held["before"] = 1, best
        layer.snaps, layer.states = (
            appended(layer.snaps, last.snaps[best]),
            appended(layer.states, held),
        )
