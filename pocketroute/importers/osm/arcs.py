"""The arcs of a network that is being imported, with what their tags and bearings say."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Bytes, Int32s, Int64s
from extmem.spool import Rows
from layout.arrays import distinct, ranges
from layout.build.groups import grouped
from layout.streetnetwork import Floats, Tags
from layout.streets import BEARINGS
from pocketroute.base import osmtags

Flags = NDArray[np.bool_]
# What the import needs to know of a class of ways.
WAY_FACTS = np.dtype(
    [
        ("oneway", np.int8),  # 1 if traffic goes only along the way, -1 if only against it, or 0
        ("side", np.int8),  # the sense of its tag `driving_side`, or 0
        ("is_for_cars", np.bool_),  # a kind of road that cars use
        ("is_street", np.bool_),  # that, and neither a roundabout, a service road nor a track
        ("is_ring", np.bool_),  # part of a roundabout
        ("is_link", np.bool_),  # a slip road
        ("is_on_land", np.bool_),
    ]
)


def facts_of_class(tags: Tags) -> tuple[int, ...]:
    """Return a row of `WAY_FACTS`. Class 0, which has no tags and no way, gets zeros."""
    if not tags:
        return (0,) * len(WAY_FACTS.names or ())
    kind, is_ring = tags["highway"], tags.get("junction") in osmtags.RINGS
    is_on_land = kind not in osmtags.CROSSINGS
    is_for_cars = osmtags.RANK[kind] <= osmtags.RANK["service"] and is_on_land
    is_street = is_for_cars and not is_ring and kind not in ("service", "track")
    oneway = osmtags.oneway_direction(tags, tags.get("oneway"))
    side = osmtags.SENSES.get(tags.get("driving_side", ""), 0)
    return oneway, side, is_for_cars, is_street, is_ring, kind.endswith("_link"), is_on_land


def facts_of_classes(classes: Iterable[Tags]) -> Rows:
    """Return [class] -> its `WAY_FACTS`."""
    return np.fromiter(map(facts_of_class, classes), WAY_FACTS)


class Arcs:
    """The directed roads. Arc 2 * edge runs along the edge's way, and the next one against it.

    The arrays are the whole network's, so whatever is worked out from them is for some edges only.
    """

    def __init__(
        self,
        end: Int32s,
        bearing: Bytes,
        length_dm: Int32s,
        way_class: Int32s,
        class_facts: Rows,
        vertex_count: int,
    ) -> None:
        self.end = end  # [arc] -> the vertex that it leaves
        self.bearing = bearing  # [arc]
        self.length_dm, self.way_class = length_dm, way_class  # [edge]
        self._class_facts, self.vertex_count = class_facts, vertex_count
        self.out, self.first_out = grouped(end, vertex_count)  # the arcs that leave each vertex

    @property
    def edge_count(self) -> int:
        return len(self.way_class)

    def facts(self, edges: NDArray[Any] | slice) -> Rows:
        """Return the `WAY_FACTS` of some edges."""
        return self._class_facts.take(self.way_class[edges])

    def edges_at(self, vertices: NDArray[Any]) -> Int64s:
        """Return the edges that have an end among some vertices, ascending."""
        first = self.first_out[vertices].astype(np.int64)
        arcs = self.out[ranges(first, self.first_out[vertices + 1] - first)]
        return distinct(arcs >> 1).astype(np.int64)

    def driven(self, edges: Int64s) -> Int64s:
        """Return the arcs of some edges that their `oneway` allows."""
        oneway = self.facts(edges)["oneway"]
        return np.stack([2 * edges, 2 * edges + 1], axis=1)[
            np.stack([oneway >= 0, oneway <= 0], axis=1)
        ]

    def angle(self, one: Int64s, other: Int64s) -> Floats:
        """Return how many degrees to the right of each arc of `one` its match in `other` sets out,
        from -180 up to 180."""
        change = self.bearing[other].astype(int) - self.bearing[one]
        return ((change + BEARINGS // 2) % BEARINGS - BEARINGS // 2) * (360 / BEARINGS)

    def turn(self, arriving: Int64s, leaving: Int64s) -> Floats:
        """Return the change of direction from the end of some arcs to the start of others."""
        return self.angle(arriving ^ 1, leaving) % 360 - 180
