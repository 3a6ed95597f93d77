"""Making a map's index from an import's roads and features."""

from pathlib import Path

import numpy as np

from extmem.progress import Progress
from layout.build.sections import Sections
from layout.streetnetwork import TagTable
from pocketroute.gazetteer.indexing.area import Texts
from pocketroute.gazetteer.indexing.indexer import Indexer, Roads
from pocketroute.gazetteer.tiles import drawn_rank
from pocketroute.importers.osm.arcs import Arcs
from pocketroute.importers.osm.edges import Edges
from pocketroute.importers.osm.features import Features
from pocketroute.importers.osm.stages import INDEXING
from pocketroute.importers.osm.texts import TagClasses

WRITING = 8  # a row takes so many times as long to write as an edge takes to add


def index_of(
    arcs: Arcs,
    edges: Edges,
    classes: TagTable,
    signs: TagClasses,
    features: Features,
    folder: Path,
    progress: Progress,
) -> Sections:
    """Return the sections of the index. `classes` are those of the ways."""
    texts = Texts(signs, features.tags.classes, features.tags.number_text)
    indexer = Indexer(texts, arcs.vertex_count, folder)
    ranks = np.array([drawn_rank(tags.get("highway", "")) for tags in classes], np.int32)
    with progress(INDEXING, (1 + WRITING) * arcs.edge_count) as advance:
        for lines in edges.lines:
            own = np.arange(lines.edges.start, lines.edges.stop)
            first, count = lines.segments(own)
            ends, edge = np.stack([first, first + 1]), np.repeat(own, count)
            lat, lon = lines.points["lat"][ends], lines.points["lon"][ends]
            way = first - np.arange(len(first))  # which rises where a point is passed over
            indexer.add_roads(Roads(lat, lon, edges.sign[edge], ranks[arcs.way_class[edge]], way))
            advance(len(own))
        for rows in features.places():
            indexer.add_places(rows)
            advance(0)
        weight = WRITING * arcs.edge_count / max(1, indexer.row_count)
        return indexer.finish(features.shores, lambda done: advance(int(weight * done)))[0]
