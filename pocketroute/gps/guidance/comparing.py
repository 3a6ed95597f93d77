"""Comparing the roads ahead on two routes, after an update to their metric."""

from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int64s
from overlay.metric.overlayfile import OverlayFile
from pocketroute.gps.paths import closed_roads, named_by_heads, stretches_of, unpacked_path
from pocketroute.routing.route import Route
from pocketroute.store.pool import Pool


class RoadsAhead(NamedTuple):
    """A route's roads from some road on, under one state of the metric. All have a length."""

    arc_id: Int64s  # named by their heads
    weight: Int64s
    is_closed: np.ndarray

    @classmethod
    def of(cls, pool: Pool, overlay: OverlayFile, route: Route, first: int = 0) -> "RoadsAhead":
        paths = [unpacked_path(leg) for leg in route.legs]
        arc_ids = [arc_id for path in paths for arc_id in path.first_arc_ids]
        with pool as searcher:
            named = named_by_heads(searcher, overlay, arc_ids)
            stretches = np.concatenate([stretches_of(searcher, overlay, one) for one in paths])
            is_closed = np.concatenate([closed_roads(searcher, overlay, one) for one in paths])
        kept = np.flatnonzero(stretches["length_dm"] > 0)
        kept = kept[kept >= first]
        return cls(named[kept], stretches["weight"][kept], is_closed[kept])

    @property
    def are_open(self) -> bool:
        """Whether the traveller can go on. One who is on a closed road is led out of it."""
        return not (self.is_closed[1:] & ~self.is_closed[:-1]).any()

    def beside(self, other: "RoadsAhead") -> "tuple[RoadsAhead, RoadsAhead]":
        """Return these roads and some others, without a first one that only either begins with.

        A traveller at a junction may count as being on the road before it or on the road after.
        """
        for own, others in (0, 0), (1, 0), (0, 1):
            if np.array_equal(self.arc_id[own:][:1], other.arc_id[others:][:1]):
                return RoadsAhead(*(x[own:] for x in self)), RoadsAhead(
                    *(x[others:] for x in other)
                )
        return self, other

    def are_same(self, other: "RoadsAhead") -> bool:
        own, others = self.beside(other)
        return np.array_equal(own.arc_id, others.arc_id)

    def are_as_good(self, other: "RoadsAhead") -> bool:
        """Tell whether these roads are open and cost the same as some others from the same road."""
        own, others = self.beside(other)
        begin_alike = np.array_equal(own.arc_id[:1], others.arc_id[:1])
        return begin_alike and self.are_open and own.weight[1:].sum() == others.weight[1:].sum()
