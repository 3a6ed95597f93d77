"""Opening the file that holds one metric's shortcuts."""

import functools
from pathlib import Path

from extmem.blockfile import BlockFile
from extmem.errors import CorruptMap
from extmem.records import open_records
from layout.graphfile import GraphFile, has_shape
from overlay.costingfile import read_tables
from overlay.inside import Metric
from overlay.snap import Atlas

ROLE = "overlay"
SHORTCUTS = "shortcuts"
META = {"graph": str, "name": str, "overlay": str}


def record_count(graph: GraphFile) -> int:
    """Every cell but the root has shortcuts, and every cell above level 1 has a frame."""
    root = graph.level_starts[-1]
    return 2 * root + 1 - graph.graph.leaf_count


class OverlayFile:
    """One metric, ready to search. It keeps its graph's file open too."""

    def __init__(self, graph: GraphFile, path: Path) -> None:
        self.graph = graph
        self.file = BlockFile(graph.file.device, path, ROLE)
        self.meta = self.file.read_json("meta")
        if not has_shape(self.meta, META):
            raise self.file.damage("section 'meta' lacks what an overlay must state")
        if self.meta["graph"] != graph.file.header.id.hex():
            raise CorruptMap(f"{path} was made for another map; customize the metric again")
        self.metric = Metric(
            graph=graph.graph,
            overlay=open_records(self.file, SHORTCUTS, record_count(graph)),
            version=self.file.number,
        )
        if graph.has_streets:
            self.tables = read_tables(self.file)
            self.metric.costing = self.tables.costing()
        elif self.meta.get("column") in graph.columns:
            self.metric.column = graph.columns.index(self.meta["column"])
        else:
            raise self.file.damage("it names a weight column that the graph does not have")

    @functools.cached_property
    def atlas(self) -> Atlas:
        """For a map with positions."""
        shapes = "shapes" if self.graph.has_streets else "positions"
        return Atlas(self.metric, *map(self.graph.records, ("boxes", shapes, "ids")))
