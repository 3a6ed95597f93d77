"""`verify`: reading every byte of a map against its checksums."""

import os
from collections import Counter
from collections.abc import Callable

from extmem.blockfile import BlockFile
from extmem.device import Device
from extmem.errors import CorruptMap
from extmem.progress import Progress, reporting
from extmem.sectors import SECTOR
from pocketroute.folder import Folder
from pocketroute.options import device_of
from pocketroute.snapshots import Snapshots


def verify(
    path: str | os.PathLike[str],
    device: str | Device | None = None,
    *,
    progress: Callable[[str, int, int], object] | None = None,
) -> int:
    """Check a whole map and return its size in bytes.

    Raises `CorruptMap` with a line for each damaged file, which says what to do about it.
    """
    report, folder = reporting(progress), Folder(path, device_of(device))
    problems, size = [], 0
    try:
        snapshots = Snapshots(folder)
    except CorruptMap as error:
        raise CorruptMap(f"{error}; build or copy the map again") from None
    try:
        graph = snapshots.graph()
        for metric in (None, *folder.metrics(graph)):
            try:
                size += check(snapshots.overlay(metric).file if metric else graph.file, report)
            except CorruptMap as error:
                remedy = f"customize {metric!r} again" if metric else "build or copy the map again"
                problems.append(f"{error}; {remedy}")
    finally:
        snapshots.close()
    if problems:
        raise CorruptMap("\n".join(problems))
    return size


def check(file: BlockFile, progress: Progress) -> int:
    damaged: Counter[str] = Counter()
    with progress(f"checking {file.path.name}", file.handle.size) as advance:
        for chunk, sectors in file.scan():
            damaged.update(file.section_at(sector * SECTOR) for sector in sectors)
            advance(len(chunk))
    if damaged:
        places = ", ".join(f"{count} in section '{name}'" for name, count in damaged.items())
        raise file.damage(f"sectors with a wrong checksum: {places}")
    return file.handle.stored_size
