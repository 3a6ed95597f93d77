"""`verify`: reading every byte of a map against its checksums."""

import contextlib
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from extmem.blockfile import BlockFile
from extmem.device import Device
from extmem.errors import CorruptMap
from extmem.parts import RecordFile
from extmem.progress import Flag, Listener, Progress, reporting
from extmem.records import OFFSETS
from extmem.sectors import PAYLOAD, SECTOR
from layout.arrays import ranges
from layout.graphfile import GraphFile
from overlay.metric.overlayfile import PATCH_ROLE, REPLACED, SHORTCUTS, OverlayFile, frame_records
from pocketroute.base.arguments import checked
from pocketroute.store.folder import (
    DERIVED,
    HIERARCHY,
    LANDMARKS,
    SUMMARY,
    TIMEOUT_S,
    TIMES,
    Folder,
    check_metric_name,
    files_in,
    index_remedy,
)
from pocketroute.store.open import snapshots_of
from pocketroute.store.snapshots import Snapshots

CELL_SECTIONS = ("cells", "frames", "ids", "positions", "shapes", "edge_signs", SHORTCUTS)
CELLS_SHOWN = 12
REMEDIES = {
    "graph": "build or copy the map again",
    "overlay": "customize {!r} again",
    "patch": "customize {!r} again, and then see that its traffic is still listed",
}


class OptionalFile(NamedTuple):
    """A file that a metric can do without."""

    path: Path
    role: str
    remedy: str  # how to make it again


class Verified(NamedTuple):
    """What was found intact."""

    size: int  # in bytes
    metrics: list[str]
    may_have_more: bool  # metrics, which the server does not list


@checked()
def verify(
    path: str | os.PathLike[str],
    device: str | Device | None = None,
    *,
    metrics: Iterable[str] | None = None,
    timeout_s: float = TIMEOUT_S,
    progress: Listener = None,
    cancel: Flag | None = None,
) -> int:
    """Check every byte of a map against its checksums, and return the map's size in bytes.

    `path` is a folder or a URL. `device` is how a folder's files are read, as for `open`, and one
    try at a server may take `timeout_s` seconds. `progress(what, done, total)` is called as the
    work goes on, and setting the event `cancel` ends it with `Cancelled`.

    `metrics` names some that the map must have. A web server does not list a map's own folder, so
    there only these are checked, and those with the name of a shipped profile or a weight column.

    Raises `CorruptMap` with a line for each damaged file, which says what to do about it.
    """
    return verified(path, device, metrics or (), timeout_s, reporting(progress, cancel)).size


def verified(
    path: str | os.PathLike[str],
    device: str | Device | None,
    named: Iterable[str],
    timeout_s: float,
    report: Progress,
) -> Verified:
    """Do what `verify` does, and say what was checked."""
    problems, size = [], 0
    try:
        snapshots = snapshots_of(path, device, timeout_s, math.inf)
    except CorruptMap as error:
        raise CorruptMap(f"{error}; {REMEDIES['graph']}") from None
    with contextlib.closing(snapshots):
        graph, folder = snapshots.graph(), snapshots.folder
        metrics = sorted({*folder.metrics(graph), *map(check_metric_name, named)})
        try:
            size += check_with_parts(graph.file, graph, report)
        except CorruptMap as error:
            problems.append(f"{error}; {REMEDIES['graph']}")
        try:
            index = folder.places_file(graph)
            size += check_with_parts(index, graph, report) if index else 0
        except CorruptMap as error:
            remedy = index_remedy(graph)
            problems.append(f"{error}".removesuffix(f"; {remedy}") + f"; {remedy}")
        for metric in metrics:
            try:
                size += check_metric(snapshots, graph, metric, report)
            except CorruptMap as error:
                problems.append(str(error))
            for extra in optional_files(folder, graph, metric):
                try:
                    file = RecordFile(folder.device, extra.path, extra.role)
                    size += check_with_parts(file, graph, report)
                except CorruptMap as error:
                    problems.append(f"{error}; {extra.remedy}, or delete it")
    if problems:
        raise CorruptMap("\n".join(problems))
    return Verified(size, metrics, not folder.lists_metrics)


def check_metric(snapshots: Snapshots, graph: GraphFile, metric: str, report: Progress) -> int:
    """Check a metric's overlay and patch and return their size, or raise with the remedy."""
    folder, role, size = snapshots.folder, "overlay", 0
    try:
        if folder.has(path := folder.overlay_path(graph, metric)):
            overlay = OverlayFile(graph, path)
            size = check_with_parts(overlay.file, graph, report)
            role = "patch" if folder.has(folder.patch_path(overlay.file)) else role
        patch = snapshots.overlay(metric).patch
        return size + (check(patch, graph, report) if patch else 0)
    except CorruptMap as error:
        raise CorruptMap(f"{error}; {REMEDIES[role].format(metric)}") from None


def optional_files(folder: Folder, graph: GraphFile, metric: str) -> list[OptionalFile]:
    """List the derived files that a metric has, whether they are current or not."""
    base = folder.overlay_path(graph, metric)
    files = [
        OptionalFile(
            base.with_suffix(f".{kind}"),
            role,
            f"contract {metric!r} again" if kind == HIERARCHY else "make the oracle again",
        )
        for kind, role in DERIVED.items()
    ]
    files.append(OptionalFile(folder.times_path(metric), TIMES, "import the times again"))
    summaries = files_in(base.with_suffix(f".{LANDMARKS}"))
    files += [OptionalFile(path, SUMMARY, "make the landmarks again") for path in summaries]
    return [one for one in files if folder.has(one.path)]


def cells_in(file: BlockFile, graph: GraphFile, name: str, sectors: list[int]) -> str:
    """Name the cells whose records have a part in some sectors of a section, for an error.

    The text is empty if that cannot be told.
    """
    if name not in CELL_SECTIONS or name + OFFSETS not in file.header.sections:
        return ""
    try:
        offset = file.read_array(name + OFFSETS, np.uint32)
        numbers = file.read_array(REPLACED, np.int64) if file.header.role == PATCH_ROLE else None
    except CorruptMap:
        return ""
    start = (np.array(sectors) - file.extent(name).offset // SECTOR) * PAYLOAD
    first = np.searchsorted(offset[1:], start, "right")
    end = np.searchsorted(offset[:-1], start + PAYLOAD)
    records = np.unique(ranges(first, np.maximum(end - first, 0)))
    first_child, leaf_count = graph.graph.first_child, graph.graph.leaf_count
    cells = records + leaf_count * (name == "frames")
    if name == SHORTCUTS:
        records = records if numbers is None else numbers[records[records < len(numbers)]]
        frames = frame_records(graph)
        group = np.searchsorted(frames, records, "right") - 1
        child = first_child[group] + (records - frames[group] - 1) % np.diff(first_child)[group]
        cells = np.unique(np.where(frames[group] == records, leaf_count + group, child))
    shown = ", ".join(map(str, cells[:CELLS_SHOWN].tolist())) + " ..." * (len(cells) > CELLS_SHOWN)
    return f" (cells {shown})" if len(cells) else ""


def check(file: BlockFile, graph: GraphFile, progress: Progress) -> int:
    """Read a whole file and return its stored size, or raise `CorruptMap` for its bad sectors."""
    damaged: dict[str, list[int]] = {}
    with progress(f"checking {file.path.name}", file.handle.size) as advance:
        for chunk, sectors in file.scan():
            for sector in sectors:
                damaged.setdefault(file.section_at(sector * SECTOR), []).append(sector)
            advance(len(chunk))
    if damaged:
        places = ", ".join(
            f"{len(sectors)} in section '{name}'{cells_in(file, graph, name, sectors)}"
            for name, sectors in damaged.items()
        )
        raise file.damage(f"sectors with a wrong checksum: {places}")
    return file.handle.stored_size


def check_with_parts(head: RecordFile, graph: GraphFile, progress: Progress) -> int:
    """Check a file and its parts, and return their stored size. The error names all that are
    damaged."""
    size, problems = 0, []
    for file in head.with_parts:
        try:
            size += check(file.opened(), graph, progress)
        except CorruptMap as error:
            problems.append(str(error))
    if problems:
        raise CorruptMap("; ".join(problems))
    return size
