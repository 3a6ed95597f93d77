"""`split`: cutting a map into regions, each a file for download."""

import contextlib
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from extmem.blockfile import storage_errors
from extmem.blockwriter import BlockWriter, Data, content_id, json_bytes
from extmem.device import Device
from extmem.errors import InputError
from extmem.packages import need
from extmem.parts import RecordFile
from extmem.partwriter import PartWriter, file_limit_of
from extmem.progress import Flag, Listener, Progress, reporting
from extmem.records import OFFSETS
from layout import facts, graphfile
from layout import regions as sections
from layout.build.seal import column_of, copy_to_parts
from layout.build.sections import Sections
from layout.graphfile import GraphFile
from overlay.search.searcher import LONG_BLOCK_SIZE, Searcher
from pocketroute.base.areas import area_of
from pocketroute.base.arguments import PATH, checked
from pocketroute.base.geojson import Polygon
from pocketroute.base.messages import first_few, note, quoted
from pocketroute.base.options import file_limit_in_bytes
from pocketroute.gazetteer.files import ROOTS, Index, naming_damage, open_index
from pocketroute.gazetteer.index.rows import SECTION, Tree
from pocketroute.gazetteer.indexing.regions import RegionStreets, add_region
from pocketroute.maps.build import spool_folder
from pocketroute.maps.pack import write_pack
from pocketroute.maps.regions import node_index
from pocketroute.maps.regions.contents import Flags, WholeMap, column_of_records, numbers_of
from pocketroute.maps.regions.features import read_regions
from pocketroute.maps.regions.heads import RECIPES, SHARED, Head, Region, head_id, write_head
from pocketroute.maps.regions.outlines import border_of, listing_of, outline_of
from pocketroute.metrics.customize import Recipe
from pocketroute.store.folder import GRAPH, Folder
from pocketroute.store.snapshots import Snapshots

ENDING = ".region"


def record_sections(name: str, records: Sequence[bytes]) -> dict[str, Data]:
    offset = np.cumsum([0, *map(len, records)]).astype(np.uint32)
    return {name: b"".join(records), name + OFFSETS: offset}


class Split:
    """A map, and the leaves of each of its regions that has any."""

    def __init__(
        self,
        graph: GraphFile,
        index: Index,
        given: dict[str, list[Polygon]],
        spools: Path,
        progress: Progress,
    ) -> None:
        self.whole, self.graph = WholeMap(graph), graph
        self._packed_leaves = {}  # by the region's name
        with progress("finding the regions' roads", len(given)) as advance:
            for name, polygons in given.items():
                if (has_leaf := self.whole.leaves_touching(area_of(polygons))).any():
                    self._packed_leaves[name] = np.packbits(has_leaf)
                advance(1)
        self.polygons = {name: given[name] for name in self._packed_leaves}
        if not self.polygons:
            raise InputError("no region has a road of the map; is longitude first?")
        self._borders = column_of_records(
            sections.BORDERS, list(map(border_of, self.polygons.values()))
        )
        self.limit = (
            file_limit_of(graph.file) if graph.file.has_parts else file_limit_in_bytes(None)
        )
        self.shared = self._shared_sections()
        self._index_regions(index, spools, progress)
        borders = map(border_of, self.polygons.values())
        self.id = content_id(
            graph.file.id, b"%d" % self.limit, self.shared[sections.LISTED], *borders
        )

    def _index_regions(self, index: Index, spools: Path, progress: Progress) -> None:
        """Make each region's index. Their trees lie one after another, each with its root last."""
        sections, self._roots = Sections(spools), list[int]()
        whole = Tree(Searcher(block_size=LONG_BLOCK_SIZE), index.records, index.roots[0])
        with progress("indexing the regions", len(self.polygons)) as advance, naming_damage(index):
            for name, polygons in self.polygons.items():
                area, leaves = area_of(polygons), numbers_of(self.leaves_of(name))
                streets = RegionStreets(self.graph, leaves, area, advance)
                self._roots.append(add_region(sections, whole, streets, area, spools, advance))
                advance(1)
        self._index = column_of(sections, SECTION)

    def leaves_of(self, name: str) -> Flags:
        return np.unpackbits(self._packed_leaves[name], count=self.graph.graph.leaf_count).view(
            bool
        )

    def uncovered_count(self) -> int:
        """Return the number of junctions that are in no region."""
        covered = np.bitwise_or.reduce(list(self._packed_leaves.values()))
        is_covered = np.unpackbits(covered, count=self.graph.graph.leaf_count).view(bool)
        return int(np.diff(self.graph.first_vertex)[~is_covered].sum())

    def _shared_sections(self) -> dict[str, Data]:
        leaves, listed = list(self._packed_leaves.values()), []
        for own, (name, polygons) in zip(leaves, self.polygons.items(), strict=True):
            used = np.flatnonzero(own)
            met = [
                i
                for i, other in enumerate(leaves)
                if other is not own and (other[used] & own[used]).any()
            ]
            listed.append(listing_of(name, polygons, met))
        made = record_sections(sections.LISTED, listed)
        made |= record_sections(sections.OUTLINES, list(map(outline_of, self.polygons.values())))
        made[facts.SECTION] = bytes(facts.facts_of(self.graph.meta))
        return {name: made[name] if name in made else self.graph.file.read(name) for name in SHARED}

    def _write_parts(self, number: int, name: str, head: Path) -> Region:
        own_id = content_id(self.id, b"%d" % number)
        with PartWriter(Device(), head, own_id, self.limit, "files") as parts:
            for columns, numbers in self.whole.records_for(self.leaves_of(name)):
                copy_to_parts(parts, columns, numbers)
            first, root = [-1, *self._roots][number] + 1, self._roots[number]
            copy_to_parts(parts, [self._index], np.arange(first, root + 1, dtype=np.int64))
            copy_to_parts(parts, [self._borders], np.array([number], np.int64))
            parts.end_part()
        return Region(number, parts.parts, parts.directories())

    def write_map(self, name: str, path: Path, recipes: bytes) -> None:
        """Write the graph of a map that has just one region."""
        graph, names, has_leaf = self.graph, list(self.polygons), self.leaves_of(name)
        region = self._write_parts(names.index(name), name, path)
        meta = graph.meta | {
            "vertices": int(np.diff(graph.first_vertex)[has_leaf].sum()),
            "arcs": int(self.whole.arc_counts[has_leaf].sum()),
            "regions": {"split": self.id.hex(), "names": names, ROOTS: self._roots},
        }
        index = None if graph.is_compact else node_index.merged([graph], has_leaf)
        head = Head(
            meta, self.shared | {RECIPES: recipes}, [region], region.directories, index, self.limit
        )
        with BlockWriter(
            Device(), path, graphfile.ROLE, head_id(meta, [region], recipes)
        ) as writer:
            write_head(writer, head, "files")
            writer.commit("files")


def check_source(graph: GraphFile, shown: str) -> None:
    if not graph.has_streets:
        raise InputError("regions need a map made from OpenStreetMap, not a weighted graph")
    if graph.has_regions:
        raise InputError(f"{shown} is made of regions already; split the map that they came from")


def write_region(cut: Split, name: str, recipes: bytes, output: Path, progress: Progress) -> None:
    with (
        storage_errors("write to", output.parent),
        tempfile.TemporaryDirectory(prefix=".splitting-", dir=output.parent) as scratch,
    ):
        cut.write_map(name, Path(scratch, GRAPH), recipes)
        with contextlib.closing(RecordFile(Device(), Path(scratch, GRAPH), graphfile.ROLE)) as head:
            write_pack(head.with_parts, output, progress)


@checked(regions=PATH)
def split(
    path: str | os.PathLike[str],
    regions: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    progress: Listener = None,
    cancel: Flag | None = None,
) -> list[Path]:
    """Cut the street map `path` into regions for download, and return their files.

    `regions` is a GeoJSON file. Each of its features has polygons and a property `name`, and
    becomes the file `NAME.region` in the folder `output`. It holds every road that touches the
    polygons, and the others in the same cells, and the places within them.
    `add` makes a map of any of those files; a new one
    gets this map's metrics, without their traffic and times.

    A warning names any region without roads, which gets no file, and counts the junctions that are
    in no region. `progress(what, done, total)` is called as the work goes on, and setting the event
    `cancel` ends it with `Cancelled`.
    """
    need("zstandard", "splitting a map")
    folder, report, given = (
        Folder(path, Device()),
        reporting(progress, cancel),
        read_regions(regions),
    )
    with contextlib.closing(Snapshots(folder)) as snapshots:
        check_source(graph := snapshots.graph(), folder.shown)
        if Path(os.path.realpath(output)) == folder.path.resolve():
            raise InputError("write the regions outside the map's folder")
        metrics = (snapshots.overlay(name).meta for name in folder.metrics(graph))
        recipes = json_bytes([Recipe.of_meta(meta)._asdict() for meta in metrics])
        index = open_index(folder, graph, report)
        cut = Split(graph, index, given, spool_folder(Folder(output, folder.device)), report)
        with storage_errors("create", Path(output)):
            os.makedirs(output, exist_ok=True)
        files = {name: Path(output, name + ENDING) for name in cut.polygons}
        for name, file in files.items():
            write_region(cut, name, recipes, file, report)
        if empty := [quoted(name) for name in given if name not in files]:
            note(f"these regions have no road of the map, and get no file: {first_few(empty)}")
        if count := cut.uncovered_count():
            note(f"{count:,} of the map's {graph.meta['vertices']:,} junctions are in no region")
    return list(files.values())
