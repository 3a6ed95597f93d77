"""The files in a map's folder, and how they are named.

An overlay's name carries the start of its graph's id. A rebuilt map's overlays can so be written
beside the old ones, and renaming the new graph into place switches to all of them at once.
A patch's name carries its overlay's id in the same way. Parts are named by their own ids, and go
once no head lists them.
"""

import contextlib
import functools
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from extmem.blockfile import BlockFile, StoredFile, storage_errors
from extmem.blockwriter import content_id
from extmem.device import Device
from extmem.errors import CorruptMap, Error, InputError
from extmem.locking import writer_lock
from extmem.parts import PART_NAME, RecordFile, parts_listed_in
from extmem.scopes import scoped
from layout import graphfile
from layout.graphfile import GraphFile
from overlay.metric import overlayfile
from overlay.metric.filenames import LONGEST_METRIC, is_plain

GRAPH = "graph"
HIERARCHY, LANDMARKS, TIMES = "hierarchy", "landmarks", "times"
PLACES = "places"  # the ending and the role of an index's file
INDEX_ID = "index_id"  # the key of a graph's `streets` that names that file's id
SUMMARY = "landmark"  # the role of the files in a folder of landmarks
DERIVED = {HIERARCHY: "ch", "reverse": "reverse", "forward": "forward"}  # ending -> role
OVERLAY_NAME = re.compile(r"([a-z0-9_%-]+)\.([0-9a-f]{8})\.overlay")
PATCH_NAME = re.compile(r"([a-z0-9_%-]+\.[0-9a-f]{8})\.[0-9a-f]{8}\.patch")
TIMES_NAME = re.compile(r"[a-z0-9_%-]+\.times")
PLACES_NAME = re.compile(r"[0-9a-f]{8}\.places")
DERIVED_NAME = re.compile(
    r"(?:[a-z0-9_%-]+\.)?([0-9a-f]{8})\.(?:index|places|hierarchy|reverse|forward|landmarks)"
)
UNFINISHED_NAME = re.compile(r"\.[0-9a-f]{16}\.tmp|\.unpacking-\w+")
URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*://")
TIMEOUT_S = 10.0  # of one try at a server


class OverlayName(NamedTuple):
    """An overlay file, as far as its name tells."""

    metric: str
    graph_prefix: str  # the start of its graph's id
    file_name: str


def is_url(path: object) -> bool:
    return isinstance(path, str) and URL.match(path) is not None


def is_metric_file(name: str) -> bool:
    """Whether a file's name is that of an overlay, a patch or a timetable."""
    return any(form.fullmatch(name) for form in (OVERLAY_NAME, PATCH_NAME, TIMES_NAME))


def head_role(name: str) -> str | None:
    """Return the role that a file's name stands for, if files of that role may have parts."""
    roles = {OVERLAY_NAME: overlayfile.ROLE, TIMES_NAME: TIMES, PLACES_NAME: PLACES}
    named = (role for form, role in roles.items() if form.fullmatch(name))
    return graphfile.ROLE if name == GRAPH else next(named, None)


def check_metric_name(name: object) -> str:
    fits = isinstance(name, str) and name.isprintable() and 0 < len(name.encode()) <= LONGEST_METRIC
    if not fits:
        raise InputError(
            f"a metric's name must be 1 to {LONGEST_METRIC} bytes of text, not {name!r}"
        )
    return str(name)


def file_name_of(metric: str) -> str:
    """Escape a metric's name for use in a file's name."""
    return "".join(chr(byte) if is_plain(byte) else f"%{byte:02x}" for byte in metric.encode())


def id_prefix_of(graph: GraphFile) -> str:
    """Return the start of a graph's id, as the names of its overlays carry it."""
    return graph.file.header.id[:4].hex()


def places_id_of(graph: GraphFile) -> str:
    """Return the id of a street map's index, in hex. That of an index which is made from the graph
    changes with the index's format."""
    return str(graph.meta["streets"].get(INDEX_ID) or content_id(graph.file.id, b"places 5").hex())


def index_remedy(graph: GraphFile) -> str:
    """Say what to do about a street map's damaged index."""
    return "build or copy the map again" if INDEX_ID in graph.meta["streets"] else "delete it"


@functools.lru_cache(16)  # every request that names no metric asks
def overlays_among(*file_names: str) -> list[OverlayName]:
    """Parse those of some file names that are overlays', and sort them by metric."""
    matches = filter(None, map(OVERLAY_NAME.fullmatch, file_names))
    return sorted(OverlayName(unquote(match[1]), match[2], match[0]) for match in matches)


def files_in(path: Path) -> list[Path]:
    """List the files in a folder of landmarks, which a map on a server never has."""
    return [] if is_url(str(path)) else sorted(path.glob("[!.]*"))


class Folder:
    """A map's folder, and the device that its files are read from."""

    is_remote = False

    def __init__(self, path: str | os.PathLike[str], device: Device) -> None:
        if is_url(path):
            raise InputError("this needs a map's folder, and not a URL")
        self.path, self.device = Path(path).absolute(), device
        self.shown = os.fspath(path)  # what messages call it
        self.source = str(self.path)  # what opens it again
        self.graph_path = self.path / GRAPH

    @property
    def lists_metrics(self) -> bool:
        """Whether `metrics` is sure to give them all."""
        return True

    def has(self, path: Path) -> bool:
        return self.device.exists(path)

    def file_names(self) -> list[str]:
        try:
            return os.listdir(self.source)
        except OSError:
            with storage_errors("list", self.path):
                raise

    def open_graph(self) -> GraphFile:
        with storage_errors("open", self.path):
            is_map, is_folder = self.graph_path.is_file(), self.path.is_dir()
        if is_map:
            return GraphFile(self.device, self.graph_path)
        if is_folder and self.overlays():
            raise CorruptMap(f"{self.graph_path} is missing; build the map again")
        reason = "is not a map" if self.path.exists() else "does not exist"
        raise InputError(f"{self.shown} {reason}; a map is a folder made by `pocketroute build`")

    def overlays(self) -> list[OverlayName]:
        """List the overlay files, including any that were made for another graph."""
        return list(overlays_among(*self.file_names()))

    def metrics(self, graph: GraphFile) -> list[str]:
        """List the metrics that have an overlay for this graph."""
        prefix = id_prefix_of(graph)
        return [listed.metric for listed in self.overlays() if listed.graph_prefix == prefix]

    def overlay_path(self, graph: GraphFile, metric: str) -> Path:
        return self.path / f"{file_name_of(metric)}.{id_prefix_of(graph)}.overlay"

    def derived_path(self, overlay: overlayfile.OverlayFile, kind: str) -> Path:
        """Return the path of one of a metric's `DERIVED` files, or of its landmarks' folder."""
        return self.overlay_path(overlay.graph, overlay.meta["name"]).with_suffix(f".{kind}")

    def times_path(self, metric: str) -> Path:
        """Return a timetable's path. It names no graph: its source outlasts a rebuild."""
        return self.path / f"{file_name_of(metric)}.{TIMES}"

    def times_files(self, graph: GraphFile) -> list[RecordFile]:
        """Open the timetable of each metric that has one."""
        paths = map(self.times_path, self.metrics(graph))
        return [RecordFile(self.device, path, TIMES) for path in paths if self.has(path)]

    def release_one_index_path(self, graph: GraphFile) -> Path:
        """Return the path of the index that release one made, which is no longer read."""
        return self.path / f"{id_prefix_of(graph)}.index"

    def places_path(self, graph: GraphFile) -> Path:
        return self.path / f"{id_prefix_of(graph)}.{PLACES}"

    def places_file(self, graph: GraphFile) -> RecordFile | None:
        """Open the file with a graph's index. A weighted graph and a map of regions have none, and
        a map that was built without one need not."""
        if not graph.has_streets or graph.has_regions:
            return None
        if not self.has(path := self.places_path(graph)):
            if INDEX_ID in graph.meta["streets"]:
                raise CorruptMap(f"{path} is missing; {index_remedy(graph)}")
            return None
        if (file := RecordFile(self.device, path, PLACES)).id.hex() != places_id_of(graph):
            raise file.damage(f"it is not the index of this map; {index_remedy(graph)}")
        return file

    def places_files(self, graph: GraphFile) -> list[StoredFile]:
        """Return that file and its parts, if there is one."""
        return [] if (file := self.places_file(graph)) is None else list(file.with_parts)

    def patch_path(self, overlay: BlockFile) -> Path:
        return overlay.path.with_suffix(f".{overlay.header.id[:4].hex()}.patch")

    def patch_names(self, overlay_name: str = "") -> list[str]:
        """List the patches of any overlay that has had this file name, or without one, all."""
        matches = filter(None, map(PATCH_NAME.fullmatch, self.file_names()))
        return [match[0] for match in matches if overlay_name in ("", f"{match[1]}.overlay")]

    def remove(self, names: Iterable[str]) -> None:
        """Remove files and folders. What cannot go now is a leftover, for the next writer."""
        for name in names:
            shutil.rmtree(self.path / name, ignore_errors=True)
            with contextlib.suppress(OSError):
                (self.path / name).unlink()

    def leftovers(self) -> list[str]:
        """List what interrupted writers have left. It is only sure while no writer is at work."""
        names = list(filter(UNFINISHED_NAME.fullmatch, self.file_names()))
        with contextlib.suppress(Error):  # where a file is damaged, all that may be its own stays
            graph = BlockFile(self.device, self.graph_path, graphfile.ROLE)
            derived = filter(None, map(DERIVED_NAME.fullmatch, self.file_names()))
            names += [match[0] for match in derived if match[1] != graph.header.id[:4].hex()]
            for listed in self.overlays():
                patches = self.patch_names(listed.file_name)
                if listed.graph_prefix != graph.header.id[:4].hex():
                    names += [*patches, listed.file_name]
                elif patches:
                    overlay = BlockFile(self.device, self.path / listed.file_name, overlayfile.ROLE)
                    names += set(patches) - {self.patch_path(overlay).name}
        return names

    def unlisted_parts(self) -> list[str]:
        """List the parts that no head lists; none if a head cannot be read."""
        names = self.file_names()
        unlisted = set(filter(PART_NAME.fullmatch, names))
        try:
            for name in names if unlisted else ():
                if role := head_role(name):
                    listed = parts_listed_in(BlockFile(self.device, self.path / name, role))
                    unlisted -= {part.file_name for part in listed}
        except Error:
            return []
        return sorted(unlisted)

    def tidy(self) -> None:
        """Remove what writers have left. Only the map's one writer may do so."""
        self.remove(self.leftovers())
        self.remove(self.unlisted_parts())

    @scoped
    def writing(self) -> Iterator[None]:
        """Be the only writer, in a folder cleared of leftovers: before, and after a failure."""
        with writer_lock(self.path):
            self.tidy()
            try:
                yield
            except BaseException:
                with contextlib.suppress(Error):
                    self.tidy()
                raise
            self.remove(self.unlisted_parts())
