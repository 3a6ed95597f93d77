"""Unpacked paths as lists of directed roads, to compare them and to join them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int64s
from overlay.metric.costing import CLOSED, PASSABLE
from overlay.metric.overlayfile import OverlayFile
from overlay.query.directed_roads import name_by_heads, roads_under
from overlay.query.paths_host import StreetPath
from overlay.query.searcher import StreetSearcher
from overlay.search.searcher import Rows
from pocketroute.routing.legs import StreetLeg
from pocketroute.routing.route import Leg, Route
from pocketroute.routing.terms import Terms
from pocketroute.store.session import Session


class RoadsUnder(NamedTuple):
    """The directed roads of some oriented snaps."""

    arc_id: Int64s  # [snap], named by the cell at the road's head
    ahead_dm: Int64s  # [snap] -> from there to the head


def roads_of_snaps(searcher: StreetSearcher, overlay: OverlayFile, snaps: Rows) -> RoadsUnder:
    roads = RoadsUnder(*np.empty((2, len(snaps)), np.int64))
    searcher.run(roads_under, overlay.metric, np.frombuffer(snaps, np.uint8), *roads)
    return roads


def named_by_heads(
    searcher: StreetSearcher, overlay: OverlayFile, arc_ids: Int64s | list[int]
) -> Int64s:
    """Return arc ids that are equal whenever their roads are, though a cut edge has two."""
    named = np.empty(len(arc_ids), np.int64)
    searcher.run(name_by_heads, overlay.metric, np.array(arc_ids, np.int64), named)
    return named


def unpacked_path(leg: Leg) -> StreetPath:
    """Return a street leg's path with all its roads in `first_arc_ids`.

    Unlike a packed path, it holds under any state of the metric.
    """
    assert isinstance(leg, StreetLeg)
    return leg.path._replace(first_arc_ids=leg.unpacked_path.arc_id.tolist(), packed=None)


def stretches_of(searcher: StreetSearcher, overlay: OverlayFile, path: StreetPath) -> Rows:
    geo = overlay.with_geometry
    return searcher.stretches(geo, searcher.unpacked(geo, path))


def flags_of(searcher: StreetSearcher, overlay: OverlayFile, path: StreetPath) -> Int64s:
    """Return the flags of the rule for each road of a path."""
    return overlay.rules["flags"][stretches_of(searcher, overlay, path)["rule"]]


def closed_roads(searcher: StreetSearcher, overlay: OverlayFile, path: StreetPath) -> np.ndarray:
    """Return for each road of a path whether it is closed, or no road for the profile."""
    return flags_of(searcher, overlay, path) & (PASSABLE | CLOSED) != PASSABLE


def with_own_cost(searcher: StreetSearcher, overlay: OverlayFile, path: StreetPath) -> StreetPath:
    """Return a path that no search has found, with the cost of its roads and turns."""
    stretches, settings = stretches_of(searcher, overlay, path), overlay.metric.costing.settings
    penalties = settings.u_turn_penalty * stretches["is_u_turn"].sum()
    return path._replace(cost=int(stretches["weight"].sum() + penalties))


def route_of(session: Session, terms: Terms, paths: Sequence[StreetPath]) -> Route:
    """Return the route along some unpacked paths, with their costs under its terms' overlay."""
    overlay = terms.overlay
    with session.pool as searcher:
        own = [with_own_cost(searcher, overlay, x) for x in paths]
    return Route([StreetLeg(session, overlay, path, path is own[-1]) for path in own], terms)
