"""Indexing a map that was built without an index, from its graph: streets and towns, but no
more."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from extmem.lang.structs import Int64s
from extmem.progress import Progress
from layout.build.sections import Sections
from layout.coordinates import DEGREE
from layout.graphfile import GraphFile
from layout.streetnetwork import Tags
from overlay.directions.host import RoadName, names_of
from overlay.search.searcher import Searcher
from pocketroute.gazetteer.categories import place_facts
from pocketroute.gazetteer.indexing.area import PLACE, Texts
from pocketroute.gazetteer.indexing.indexer import Indexer, Roads
from pocketroute.gazetteer.tiles import RoadReader, segment_ends

CELLS_AT_ONCE, CACHE = 64, 1 << 20


class GraphRoads:
    """A reader of a graph's roads, which numbers their names as it meets them."""

    def __init__(self, graph: GraphFile) -> None:
        self._reader, self._searcher = RoadReader(graph), Searcher(CACHE)
        self.signs: list[Tags] = []
        self._numbers: dict[RoadName, int] = {}

    def _sign(self, called: RoadName) -> int:
        if (number := self._numbers.setdefault(called, len(self.signs))) == len(self.signs):
            self.signs.append(called._asdict())
        return number

    def of(self, leaves: Int64s) -> Iterator[tuple[int, Roads]]:
        """Yield the roads of some level-1 cells in pieces, each with its number of cells."""
        for cells in np.split(leaves, range(CELLS_AT_ONCE, len(leaves), CELLS_AT_ONCE)):
            points = self._reader.points(self._searcher, cells)
            heads = segment_ends(points)
            edges, edge = np.unique(points["edge"][heads], return_inverse=True)
            called = names_of(self._searcher, self._reader.graph, edges)
            signs, ends = (
                np.array(list(map(self._sign, called)), np.int32),
                np.stack([heads - 1, heads]),
            )
            ranks = self._reader.ranks(points)[heads]
            yield (
                len(cells),
                Roads(points["lat"][ends], points["lon"][ends], signs[edge], ranks, edge),
            )


def index_of_graph(graph: GraphFile, folder: Path, progress: Progress) -> tuple[Sections, int]:
    """Return what `Indexer.finish` does. Spools go into `folder`."""
    roads, classes, places = GraphRoads(graph), [Tags()], []
    for tags in graph.table("places"):
        with contextlib.suppress(KeyError, ValueError):
            lat, lon = float(tags["lat"]), float(tags["lon"])
            if abs(lat) <= 90 and abs(lon) <= 180 and (facts := place_facts(tags)):
                places.append((round(lat * DEGREE), round(lon * DEGREE), len(classes), 0))
                classes.append(facts)
    indexer = Indexer(Texts(roads.signs, classes, str), graph.meta["vertices"], folder)
    indexer.add_places(np.array(places, PLACE))
    with progress("reading names", len(leaves := graph.leaves())) as advance:
        for count, piece in roads.of(leaves):
            indexer.add_roads(piece)
            advance(count)
    with progress("indexing names", indexer.row_count) as advance:
        return indexer.finish((), advance)
