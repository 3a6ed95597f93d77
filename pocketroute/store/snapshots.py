"""The latest committed state of a map. A request takes one and keeps it, whatever happens next."""

import threading
import weakref
from pathlib import Path

from extmem.blockfile import BlockFile
from extmem.errors import CorruptMap, InputError, StorageError
from layout.graphfile import GraphFile
from overlay.metric.overlayfile import OverlayFile
from pocketroute.profiles import SHIPPED_PROFILES
from pocketroute.store.folder import Folder, check_metric_name
from pocketroute.store.pool import closed_error


class Snapshots:
    """The latest snapshots of a map's graph and metrics.

    It opens a file again when another has taken its name, in this process or any other.
    """

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._lock = threading.RLock()
        self._graph: GraphFile | None = folder.open_graph()
        self._overlays: dict[str, OverlayFile] = {}
        self._patch_paths = weakref.WeakKeyDictionary[BlockFile, Path]()
        self._files = weakref.WeakSet[BlockFile]([self._graph.file])

    def is_current(self, file: BlockFile) -> bool:
        """Tell whether no other file has taken this one's name."""
        return self.folder.device.is_current(file.path, file.handle)

    def refresh(self) -> None:
        """Bring the view of the files up to date, before a request that names no metric.

        A local folder is always seen as it is, so this does nothing.
        """

    def graph(self) -> GraphFile:
        """Return the graph's latest snapshot."""
        with self._lock:
            if self._graph is None:
                raise closed_error()
            if not self.is_current(self._graph.file):
                self._graph, self._overlays = self.folder.open_graph(), {}
                self._files.add(self._graph.file)
            return self._graph

    def overlay(self, metric: str | None) -> OverlayFile:
        """Return a metric's latest snapshot. It may go unnamed if the map has only one.

        Some of its overrides may have expired, so a request takes `live_overlay` instead.
        """
        snapshot = self._latest(metric)
        _ = snapshot.overrides  # checking many takes a while, so it is not done under the lock
        return snapshot

    def _latest(self, metric: str | None) -> OverlayFile:
        with self._lock:
            while True:
                graph = self.graph()
                try:
                    return self._overlay_of(graph, metric)
                except (InputError, StorageError):
                    if self.is_current(graph.file):  # else a rebuild removed the file just now
                        raise

    def metric_name(self, metric: str | None) -> str:
        return str(self.overlay(metric).meta["name"])

    def _overlay_of(self, graph: GraphFile, metric: str | None) -> OverlayFile:
        name = self._only_metric(graph) if metric is None else check_metric_name(metric)
        snapshot = self._overlays.get(name)
        # The patch first: once it is gone, the overlay that it was folded into is there.
        while snapshot is None or not (
            self._has_its_patch(snapshot) and self.is_current(snapshot.file)
        ):
            snapshot = self._overlays[name] = self._open(graph, name, snapshot)
            self._files.update(snapshot.files)
        return snapshot

    def _has_its_patch(self, snapshot: OverlayFile) -> bool:
        """Whether a snapshot has the patch that is in the folder now, or neither has one."""
        if snapshot.patch is not None:
            return self.is_current(snapshot.patch)
        return not self.folder.has(self._patch_paths[snapshot.file])

    def _open(self, graph: GraphFile, name: str, snapshot: OverlayFile | None) -> OverlayFile:
        """Return a newer snapshot of a metric, with the old one's overlay if that still holds."""
        if (
            snapshot is None
            or not self.is_current(snapshot.file)
            or self._has_lost_its_patch(snapshot)
        ):
            if not self.folder.has(path := self.folder.overlay_path(graph, name)):
                raise self._missing(graph, name)
            snapshot = OverlayFile(graph, path)
            if snapshot.meta["name"] != name:
                raise CorruptMap(f"{snapshot.file.path} holds the metric {snapshot.meta['name']!r}")
            self._patch_paths[snapshot.file] = self.folder.patch_path(snapshot.file)
        path = self._patch_paths[snapshot.file]
        try:
            return snapshot.patched(path) if self.folder.has(path) else snapshot
        except StorageError as error:
            if isinstance(error.__cause__, FileNotFoundError) and not self.folder.has(path):
                return snapshot  # folded in just now
            raise

    def _has_lost_its_patch(self, snapshot: OverlayFile) -> bool:
        return snapshot.patch is not None and not self.folder.has(self._patch_paths[snapshot.file])

    def _only_metric(self, graph: GraphFile) -> str:
        names = self.folder.metrics(graph)
        if len(names) > 1:
            raise InputError(
                f"{self.folder.shown} has several metrics; name one, with --metric or in Python "
                f"with metric=: {', '.join(names)}"
            )
        if not names:
            raise self._missing(graph, None)
        return names[0]

    def _missing(self, graph: GraphFile, name: str | None) -> InputError:
        """Make the error for a metric that the map lacks, with the command that makes it."""
        shown, ready = self.folder.shown, self.folder.metrics(graph)
        what = f"{shown} has no metric" + (" yet" if name is None else f" {name!r}")
        what += f" (it has: {', '.join(ready)})" if ready else ""
        if any(name in (None, listed.metric) for listed in self.folder.overlays()):
            what += ", only an overlay made for another map"
        known = SHIPPED_PROFILES if graph.has_streets else graph.columns
        choices = [name] if name and name in known else known
        return InputError(
            f"{what}; make one with `pocketroute customize {shown} {'|'.join(choices)}`"
        )

    def close(self) -> None:
        with self._lock:
            self._graph, self._overlays = None, {}
            for file in list(self._files):
                file.close()
