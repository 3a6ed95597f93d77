"""Unpacked paths as lists of directed roads, to compare them and to join them."""

from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int64s
from overlay.metric.overlayfile import OverlayFile
from overlay.query.directed_roads import name_by_heads, roads_under
from overlay.query.paths_host import StreetPath
from overlay.query.searcher import StreetSearcher
from overlay.search.searcher import Rows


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


def unpacked_path(searcher: StreetSearcher, overlay: OverlayFile, path: StreetPath) -> StreetPath:
    """Return a path with all its roads in `first_arc_ids`."""
    arc_ids = searcher.unpacked(overlay.with_geometry, path).arc_id.tolist()
    return path._replace(first_arc_ids=arc_ids, packed=None)


def stretches_of(searcher: StreetSearcher, overlay: OverlayFile, path: StreetPath) -> Rows:
    geo = overlay.with_geometry
    return searcher.stretches(geo, searcher.unpacked(geo, path))


def with_own_cost(searcher: StreetSearcher, overlay: OverlayFile, path: StreetPath) -> StreetPath:
    """Return a path that no search has found, with the cost of its roads and turns."""
    stretches, settings = stretches_of(searcher, overlay, path), overlay.metric.costing.settings
    penalties = settings.u_turn_penalty * stretches["is_u_turn"].sum()
    return path._replace(cost=int(stretches["weight"].sum() + penalties))
