"""How a leg is read off each kind of map, from the snapshot that it was found in."""

import functools
import itertools
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from extmem.lang.structs import NONE, Int64s
from layout.coordinates import DEGREE
from layout.slopes import NO_HEIGHT
from overlay.metric.costing import LIMIT_SHIFT
from overlay.metric.overlayfile import OverlayFile
from overlay.query.geometry import UnpackedPath, any_junction, climb_along
from overlay.query.paths_host import StreetPath
from overlay.query.searcher import StreetSearcher
from overlay.search.searcher import NO_ARCS, PackedPath, Rows
from pocketroute.base.places import Line, points_of
from pocketroute.directions.step import Step
from pocketroute.routing.route import Leg
from pocketroute.store.session import Session

if TYPE_CHECKING:
    from overlay.directions.describe import KnownLeg
    from pocketroute.directions.cues import Cue

R = TypeVar("R")
LONG_LEG = 4000  # roads


class StoredLeg(Leg):
    """A leg that reads what it is asked for from the snapshot that it was found in."""

    def __init__(self, session: Session, overlay: OverlayFile, cost: int) -> None:
        self._session, self._pool, self._overlay = session, session.pool, overlay
        self.metric, self.cost = overlay.meta["name"], cost
        self.has_nodes = not overlay.graph.is_compact

    def _rows(self, section: str, arc_ids: Int64s, width: int = 1) -> Int64s:
        with self._pool as searcher:
            return searcher.rows(self._overlay.graph.records(section), arc_ids, width)


class WeightedLeg(StoredLeg):
    """A leg on a weighted graph."""

    def __init__(
        self, session: Session, overlay: OverlayFile, first_arc_id: int, packed: PackedPath
    ) -> None:
        super().__init__(session, overlay, packed.cost)
        self._first_arc_id, self._packed = first_arc_id, packed

    @functools.cached_property
    def _path(self) -> Int64s:
        with self._pool as searcher:
            return np.append(
                self._first_arc_id, searcher.unpack(self._overlay.metric, self._packed)
            )

    def unpack(self) -> int:
        return len(self._path) - 1

    @functools.cached_property
    def nodes(self) -> list[int]:
        return self._rows("ids", self._path).ravel().tolist()

    @functools.cached_property
    def geometry(self) -> Line | None:
        if not self._overlay.graph.has_positions:
            return None
        lat, lon = self._rows("positions", self._path, 2).T
        return points_of(lat, lon)


class StreetLeg(StoredLeg):
    """A leg on a street map. What it has beyond a `Leg` is for guidance and the server."""

    def __init__(
        self, session: Session, overlay: OverlayFile, path: StreetPath, is_last: bool
    ) -> None:
        super().__init__(session, overlay, path.cost)
        self.path, self.is_last = path, is_last

    def __getstate__(self) -> dict[str, object]:
        """Pickle the leg for a worker's answer, without its unpacked path: that holds addresses."""
        return {name: value for name, value in vars(self).items() if name != "unpacked_path"}

    @functools.cached_property
    def unpacked_path(self) -> UnpackedPath:
        with self._pool as searcher:
            return searcher.unpacked(self._overlay.with_geometry, self.path)

    def _read(self, read: Callable[[StreetSearcher], R]) -> R:
        """Read something off the leg. For a long one, the memory that this takes and that of a
        search across a large map are never held together."""
        is_long = len(self.unpacked_path.arc_id) >= LONG_LEG
        with self._pool as searcher:
            if is_long:
                searcher.give_back_room()
            found = read(searcher)
            if is_long:
                searcher.give_back_room()
            return found

    @functools.cached_property
    def _totals(self) -> tuple[float, float]:
        """The distance in metres and the duration in seconds."""
        stretches = self.stretches
        length_dm = int(np.add.reduce(stretches["length_dm"]))
        time = int(np.add.reduce(stretches["time"] + stretches["delay"]))
        return length_dm / 10, time / 100

    @functools.cached_property
    def points(self) -> Rows:
        """A `PathPoint` for each point of the geometry."""
        geo, unpacked = self._overlay.with_geometry, self.unpacked_path
        return self._read(lambda searcher: searcher.points(geo, unpacked))

    def unpack(self) -> int:
        return len(self.unpacked_path.arc_id)

    @property
    def distance_m(self) -> float:
        distance_m, _ = self._totals
        return distance_m

    @property
    def duration_s(self) -> float:
        _, duration_s = self._totals
        return duration_s

    @functools.cached_property
    def nodes(self) -> list[int]:
        points = self.points["point"]
        return self._rows("ids", points[points != NONE]).ravel().tolist()

    @functools.cached_property
    def geometry(self) -> Line:
        points = self.points
        degrees = np.empty((len(points), 2))
        degrees[:, 0], degrees[:, 1] = points["lat"], points["lon"]
        degrees /= DEGREE
        return Line(degrees)

    @functools.cached_property
    def heights(self) -> list[float] | None:
        if not self._overlay.graph.has_heights or self.points["height"][0] == NO_HEIGHT:
            return None
        return list((self.points["height"] / 10).tolist())

    def _climb_m(self, sense: int) -> float | None:
        if not self._overlay.graph.has_heights:
            return None
        return int(climb_along(np.frombuffer(self.points, np.uint8), sense)) / 10

    @property
    def ascent_m(self) -> float | None:
        return self._climb_m(1)

    @property
    def descent_m(self) -> float | None:
        return self._climb_m(-1)

    @functools.cached_property
    def nodes_around(self) -> list[int]:
        """A node's id for each point of the geometry: at an end between two, the one beyond it."""
        return self._rows("ids", self.points["node"].copy()).ravel().tolist()

    @functools.cached_property
    def stretches(self) -> Rows:
        unpacked = self.unpacked_path
        with self._pool as searcher:
            return searcher.stretches(self._overlay.with_geometry, unpacked)

    @property
    def own_times(self) -> Int64s:
        """[road] -> its time, if that is not the metric's; else empty."""
        return NO_ARCS

    def _known(self) -> "KnownLeg":
        from overlay.directions.describe import KnownLeg

        points = np.frombuffer(self.points, np.uint8)
        return KnownLeg(self.unpacked_path, points, self.own_times, self.is_last)

    @functools.cached_property
    def steps(self) -> list[Step]:
        from pocketroute.directions.reading import read_steps

        known, book = self._known(), self._session.phrasebook
        return self._read(lambda searcher: read_steps(searcher, self._overlay, book, known))

    def speed_limits(self) -> list[tuple[float, float | None]]:
        from pocketroute.directions.reading import limit_kmh

        roads = self.stretches[self.stretches["length_dm"] > 0]
        packed = self._overlay.rules["flags"][roads["rule"]] >> LIMIT_SHIFT
        at_m = (np.cumsum(roads["length_dm"]) - roads["length_dm"]) / 10
        limits = zip(at_m.tolist(), map(limit_kmh, packed.tolist()), strict=True)
        return [next(same) for _, same in itertools.groupby(limits, operator.itemgetter(1))]

    def cues(self, units: str) -> "list[list[Cue]]":
        """Return what is said along each step, with distances in metric or imperial units."""
        from pocketroute.directions.reading import read_cues

        known, book = self._known(), self._session.phrasebook
        with self._pool as searcher:
            cues = read_cues(searcher, self._overlay, book, known, units)
        return [cues.get(index, []) for index in range(len(self.steps))]

    def unpacked_further(self, most: int) -> "tuple[StreetLeg, StreetLeg]":
        """Return this leg with up to `most` more roads unpacked, and a leg of only those so far."""
        path = self.path
        if path.packed is not None:
            with self._pool as searcher:
                arcs, left = searcher.unpack_some(self._overlay.metric, path.packed, most)
            arc_ids = [*path.first_arc_ids, *arcs["arc_id"].tolist()]
            path = path._replace(first_arc_ids=arc_ids, packed=left)
        whole = StreetLeg(self._session, self._overlay, path, self.is_last)
        if path.packed is None:
            return whole, whole
        known = path._replace(end=any_junction(), packed=None, to_dm=NONE)
        return whole, StreetLeg(self._session, self._overlay, known, self.is_last)
