"""A metric's times as they are stored: a schedule, and an overlay of each road's least time."""

import contextlib
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from extmem.blockfile import BlockFile
from extmem.blockwriter import content_id, json_bytes
from extmem.errors import CorruptMap, InputError
from extmem.parts import RecordFile
from extmem.records import open_records
from layout.graphfile import has_shape
from overlay.metric.costing import PACE_BITS
from overlay.metric.overlayfile import META, OverlayFile
from overlay.metric.schedule import FACTOR_BITS, Schedule
from pocketroute.guided.timed.moments import microsecond_of_week, moment_of, zone_of
from pocketroute.store.cache import CacheKind, file_is_current
from pocketroute.store.folder import LANDMARKS, SUMMARY, TIMES, Folder, files_in
from pocketroute.store.session import Session

INDEX = "index"  # in a folder of landmarks
LISTED, PATTERNS = "listed", "patterns"
TIMES_META = META | {"costs": str, "zone": str, "ticks_per_second": int}
MOST_TICKS = 1000  # in a second


def own_costs_id(overlay: OverlayFile) -> str:
    """Return an id of what a timetable depends on besides its source. Overrides do not count."""
    tables = overlay.own_tables.packed() if overlay.own_tables else b""
    return content_id(json_bytes([overlay.meta["graph"], overlay.meta.get("column")]), tables).hex()


def times_meta(file: BlockFile) -> dict[str, Any]:
    """Read and check a timetable's section `meta`."""
    meta = file.read_json("meta")
    if not has_shape(meta, TIMES_META) or not 1 <= meta["ticks_per_second"] <= MOST_TICKS:
        raise file.damage("section 'meta' lacks what times must state")
    return meta


def landmark_count(folder: Folder, overlay: OverlayFile, times: BlockFile) -> int:
    """Count a metric's finished landmarks; 0 unless they are for these times."""
    paths = {path.name: path for path in files_in(folder.derived_path(overlay, LANDMARKS))}
    with contextlib.suppress(CorruptMap, KeyError, TypeError):
        index = BlockFile(folder.device, paths.pop(INDEX), SUMMARY)
        if index.read_json("meta")["times"] == times.header.id.hex():
            return len(paths)
    return 0


def times_info(folder: Folder, overlay: OverlayFile) -> dict[str, Any] | None:
    """Return what `Roads.info` says of a metric's times, or None if it has none."""
    if not folder.has(path := folder.times_path(overlay.meta["name"])):
        return None
    meta = times_meta(file := RecordFile(folder.device, path, TIMES))
    return {
        "state": "current" if meta["costs"] == own_costs_id(overlay) else "outdated",
        "zone": meta["zone"],
        "bytes": file.stored_size,
        "landmarks": landmark_count(folder, overlay, file),
    }


class Timetable(OverlayFile):
    """An open timetable: the overlay of a metric's least times, with its schedule and zone."""

    def __init__(self, overlay: OverlayFile, path: Path) -> None:
        graph, file = overlay.graph, BlockFile(overlay.file.device, path, TIMES)
        if times_meta(file)["costs"] != own_costs_id(overlay):
            name = overlay.meta["name"]
            raise InputError(f"the times of {name!r} are for its earlier state; customize it again")
        super().__init__(graph, path, TIMES)
        self.zone, self.ticks_per_second = zone_of(self.meta["zone"]), self.meta["ticks_per_second"]
        self.metric.is_timed = True
        self.metric.schedule = Schedule(
            open_records(self.file, LISTED, graph.graph.leaf_count),
            open_records(self.file, PATTERNS),
            self.file.read_array("pattern_of", np.int32),
            self.file.read_array("least", np.int32),
            PACE_BITS if graph.has_streets else FACTOR_BITS,
            self.ticks_per_second,
        )

    def moment(self, given: Any) -> datetime:
        """Check a user's departure, and return it in the timetable's zone."""
        return moment_of(given, self.zone)

    def clock_at(self, moment: datetime) -> int:
        """Return a moment on the patterns' clock: in ticks since Monday's midnight."""
        return microsecond_of_week(moment) * self.ticks_per_second // 10**6


TIMETABLES = CacheKind[Timetable](file_is_current)


def timetable_of(session: Session, overlay: OverlayFile) -> Timetable:
    """Return a metric's timetable, which the session keeps open. Overrides do not outdate it."""
    name, folder = overlay.meta["name"], session.folder

    def load() -> Timetable:
        if not folder.has(path := folder.times_path(name)):
            raise InputError(f"{name!r} has no times of day; import some with `pocketroute times`")
        return Timetable(overlay, path)

    return session.cache(TIMETABLES).get(load, overlay.file, name)
