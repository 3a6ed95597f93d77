"""Overrides: rows that give an arc another weight or speed, or close it.

A file keeps each row with the arc that it was matched to. From those alone follows the table
that kernels apply as they decode a cell. The rows themselves stay in the file.
"""

import contextlib
import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from extmem.blockfile import BlockFile
from extmem.blockwriter import BlockWriter, new_id_hash
from extmem.cache_layout import LONGEST_READ
from extmem.lang.arena import reserve
from extmem.lang.structs import Bytes
from extmem.reader import Reader
from extmem.scopes import scoped
from extmem.sectors import PAGE
from overlay.metric.costing import Rule
from overlay.metric.in_force import (
    DAWN,
    NEVER,
    InForce,
    OverrideRow,
    apply_overrides,
    copy_rows,
    mark_expired_cells,
    room_for_changes,
    survey_overrides,
)
from overlay.metric.inside import Metric

SECTION = "overrides"
ROW = np.dtype([(name, "<i8") for name in OverrideRow.fields])
RULE = np.dtype([(name, np.int64) for name in Rule.fields])  # as kernels have it
PIECE_ROWS = 1 << 13  # so many are worked on at a time
MOMENTS_KEPT = 8

Overrides = NDArray[Any]  # of ROW


class OverridePieces(Protocol):
    """Matched overrides in the order of their arcs and then their ids, too many to hold at once."""

    def __len__(self) -> int: ...

    def pieces(self) -> Iterator[Overrides]: ...


class StoredOverrides:
    """Those of a file's overrides that are in force at one moment, in seconds since 1970.

    They are the same ones from `since` up to `until`.
    """

    def __init__(self, file: BlockFile | None, moment: float = DAWN) -> None:
        """Read and check the overrides of an overlay or a patch, which may have none."""
        self.file = file if file and SECTION in file.header.sections else None
        self._found = InForce(since=DAWN, until=NEVER)
        self._other_moments: deque[StoredOverrides] = deque(maxlen=MOMENTS_KEPT)
        if self.file:
            self._found.section = self.file.section(SECTION)
            self._scan(survey_overrides, math.floor(moment))
        self.since, self.until = self._found.since, self._found.until

    def __len__(self) -> int:
        return self._found.row_count

    def _scan(self, entry: Callable[..., None], *arguments: Any) -> None:
        """Call an entry point that reads all the rows, through a cache of its own."""
        reader = Reader(PAGE, PAGE)
        reader.run(entry, reader.cache, self._found, *arguments, reserve(LONGEST_READ // 2))

    def at(self, moment: float) -> "StoredOverrides":
        """Return those of the same file's overrides that are in force at another moment."""
        for known in (self, *self._other_moments.copy()):
            if known.since <= moment < known.until:
                return known
        self._other_moments.append(found := StoredOverrides(self.file, moment))
        return found

    def pieces(self) -> Iterator[Overrides]:
        """Yield the rows in force, some at a time."""
        if not len(self):
            return
        reader, section = Reader(PAGE, PAGE), self._found.section
        count = section.length // ROW.itemsize
        for first in range(0, count, PIECE_ROWS):
            rows = np.empty(min(PIECE_ROWS, count - first), ROW)
            reader.run(copy_rows, reader.cache, section, first, rows.view(np.uint8))
            yield rows if self.since == DAWN else rows.compress(rows["until"] > self.since)

    def mark_differences(self, other: "StoredOverrides", is_stale: Bytes) -> None:
        """Mark the level-1 cells whose overrides differ at another moment."""
        self._scan(mark_expired_cells, other._found, is_stale)  # noqa: SLF001 - of its own class

    def applied_to(self, metric: Metric, has_streets: bool) -> Metric:
        """Return a copy of a metric without overrides, with these."""
        changed = metric.copy(costing=metric.costing.copy()) if has_streets else metric.copy()
        if len(self):
            changed.changes_memory = reserve(room_for_changes(self._found, changed))
            self._scan(apply_overrides, changed)
        return changed

    def rules_of(self, changed: Metric, own_count: int) -> NDArray[Any]:
        """Return a view of the rules of a street metric that `applied_to` made from one with
        `own_count` rules."""
        if not len(self):
            return changed.costing.rules.view(RULE)
        size = RULE.itemsize * (own_count + self._found.arc_count)
        return changed.changes_memory[:size].view(RULE)


NO_OVERRIDES = StoredOverrides(None)


def rows_id(rows: OverridePieces) -> bytes:
    """Hash some overrides, for the id of the file that will hold them."""
    digest = new_id_hash()
    for piece in rows.pieces():
        digest.update(piece.view(np.uint8).data)
    return digest.digest()


@scoped
def written_overrides(writer: BlockWriter, rows: OverridePieces) -> Iterator[StoredOverrides]:
    """Write a file's section of overrides, and give them as its readers will find them."""
    for piece in rows.pieces():
        writer.append(piece.view(np.uint8))
    writer.end_section(SECTION)
    so_far = BlockFile(writer.device, writer.temporary_path, writer.header.role, writer.header)
    with contextlib.closing(so_far):
        yield StoredOverrides(so_far)
