"""Seeded queries for experiments: between random places, or to places of rising Dijkstra rank."""

import contextlib
import random
from typing import NamedTuple

import numpy as np

from extmem.errors import InputError, NoRoute
from layout.edges import global_id
from overlay.metric.overlayfile import OverlayFile
from overlay.query.geometry import whole_road
from overlay.query.journey import RADIUS_M
from overlay.query.node_ids import position_of_stand_in
from overlay.query.searcher import Position, StreetSearcher
from overlay.query.snap import Snap
from overlay.search.unidirectional import arc_ids_by_rank
from pocketroute.base.places import Place, points_of
from pocketroute.routing.planner import planner_for

TRIES_PER_QUERY = 50
LOWEST_RANK, HIGHEST_RANK = 4, 20  # powers of two; a plain search is held in memory up to there


class SampleQuery(NamedTuple):
    """The two ends of a query, and the end's Dijkstra rank if it was chosen by that."""

    start: Place
    end: Place
    rank: int | None = None


class Sampler:
    """A seeded source of queries, which draws only pairs that have a route.

    Places are ids on a weighted graph, and on a street map positions, as its users give them.
    """

    def __init__(self, overlay: OverlayFile, seed: int) -> None:
        self.overlay, self.graph = overlay, overlay.graph
        self.searcher = StreetSearcher(1 << 24)
        self.random = random.Random(seed)

    def _random_vertex(self) -> int:
        """Return the global id of a random stored vertex."""
        first_vertex = self.graph.first_vertex
        number = self.random.randrange(self.graph.meta["vertices"])
        cell = int(np.searchsorted(first_vertex, number, "right")) - 1
        return global_id(cell, number - int(first_vertex[cell]))

    def _id_at(self, vertex: int) -> int:
        """Return the input's id for a stored vertex, given by its global id."""
        return int(self.searcher.rows(self.graph.records("ids"), np.array([vertex]), 1)[0, 0])

    def _snap_at(self, vertex: int) -> Snap:
        geo = self.overlay.with_geometry
        (node,) = self.searcher.ids_of(geo, np.array([vertex], np.int64))
        if self.graph.is_compact:
            snap = self.searcher.snap(geo, Position(*position_of_stand_in(node), None, 1.0), False)
        else:
            snap = self.searcher.snap_node(geo, node)
        if snap is None and (self.graph.is_compact or self.graph.has_regions):
            return self._snap_at(self._random_vertex())  # no route takes any road there
        if snap is None:
            raise self.graph.file.damage("its index lacks one of its own nodes")
        return snap

    def _place_at(self, vertex: int) -> Place:
        if not self.graph.has_streets:
            return self._id_at(vertex)
        snap = self._snap_at(vertex)
        return points_of(np.array([snap.lat]), np.array([snap.lon]))[0]

    def _place_reached_by(self, arc_id: int) -> Place:
        if not self.graph.has_streets:
            return self._id_at(arc_id)
        points = self.searcher.points(self.overlay.with_geometry, whole_road(arc_id))
        return points_of(points["lat"], points["lon"])[0]

    def _has_route(self, query: SampleQuery) -> bool:
        with contextlib.suppress(NoRoute, InputError):
            planner_for(self.searcher, self.overlay, RADIUS_M).cost(query.start, query.end)
            return True
        return False

    def _random_pair(self) -> list[SampleQuery]:
        return [
            SampleQuery(
                self._place_at(self._random_vertex()), self._place_at(self._random_vertex())
            )
        ]

    def _ranked_pairs(self) -> list[SampleQuery]:
        """Return queries from a random vertex to the places of rank 16, 64, 256 and so on.

        On a street map the rank counts directed roads.
        """
        vertex, metric, searcher = self._random_vertex(), self.overlay.metric, self.searcher
        if self.graph.has_streets:
            searcher.set_snaps(metric, self._snap_at(vertex), self._snap_at(vertex))
        else:
            searcher.set_arc_ids(vertex, vertex)
        out = np.empty(HIGHEST_RANK + 1, np.int64)
        reached = out[: searcher.run(arc_ids_by_rank, metric, searcher.request, out)].tolist()
        return [
            SampleQuery(self._place_at(vertex), self._place_reached_by(reached[power]), 1 << power)
            for power in range(LOWEST_RANK, len(reached), 2)
        ]

    def draw(self, count: int, by_rank: bool) -> list[SampleQuery]:
        queries: list[SampleQuery] = []
        for _ in range(TRIES_PER_QUERY * count):
            queries += filter(
                self._has_route, self._ranked_pairs() if by_rank else self._random_pair()
            )
            if len(queries) >= count:
                return queries[:count]
        raise InputError("too few pairs of places on this map have a route, or one long enough")
