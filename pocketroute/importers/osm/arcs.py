"""The arcs of a network that is being imported, with what their tags and bearings say."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Bytes, Int32s, Int64s
from layout.streetnetwork import Floats, Tags
from layout.streets import BEARINGS
from pocketroute.base import osmtags

Flags = NDArray[np.bool_]


def is_for_cars(tags: Tags) -> bool:
    kind = tags["highway"]
    return osmtags.RANK[kind] <= osmtags.RANK["service"] and kind not in osmtags.CROSSINGS


@dataclass
class Arcs:
    """The directed roads. Arc 2 * edge runs along the edge's way, and the next one against it."""

    end: Int32s  # [arc] -> the vertex that it leaves
    bearing: Bytes  # [arc]
    length_dm: Int32s  # [edge]
    way_class: Int32s  # [edge]
    way_tags: list[Tags]  # [class]

    def of_edges(self, fact: Callable[[Tags], Any]) -> NDArray[Any]:
        """Return [edge] -> what a function makes of its tags."""
        return np.array(list(map(fact, self.way_tags[1:])))[self.way_class - 1]

    @functools.cached_property
    def oneway(self) -> NDArray[np.int8]:
        """[edge] -> 1 if traffic goes only along its way, -1 if only against it, and 0 for both."""
        sense = self.of_edges(lambda tags: osmtags.oneway_direction(tags, tags.get("oneway")))
        return sense.astype(np.int8)

    @functools.cached_property
    def is_for_cars(self) -> Flags:
        """[edge] -> whether it is a kind of road that cars use."""
        return self.of_edges(is_for_cars)

    @functools.cached_property
    def is_ring(self) -> Flags:
        """[edge] -> whether it is part of a roundabout."""
        return self.of_edges(lambda tags: tags.get("junction") in osmtags.RINGS)

    def driven(self, is_wanted: Flags) -> Int64s:
        """Return the arcs of some edges that their `oneway` allows."""
        allowed = np.stack([self.oneway >= 0, self.oneway <= 0], axis=1) & is_wanted[:, None]
        return np.flatnonzero(allowed)

    def angle(self, one: Int64s, other: Int64s) -> Floats:
        """Return how many degrees to the right of each arc of `one` its match in `other` sets out,
        from -180 up to 180."""
        change = self.bearing[other].astype(int) - self.bearing[one]
        return ((change + BEARINGS // 2) % BEARINGS - BEARINGS // 2) * (360 / BEARINGS)

    def turn(self, arriving: Int64s, leaving: Int64s) -> Floats:
        """Return the change of direction from the end of some arcs to the start of others."""
        return self.angle(arriving ^ 1, leaving) % 360 - 180
