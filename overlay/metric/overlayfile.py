"""One metric as it is stored: its overlay, and perhaps a patch with newer overrides and the
cells that those changed."""

import copy
import functools
import threading
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from extmem.blockfile import BlockFile, StoredFile, new_number
from extmem.blockwriter import Data, content_id, json_bytes
from extmem.errors import CorruptMap
from extmem.lang.structs import Int64s
from extmem.parts import RecordFile
from extmem.records import Records, open_records
from layout.graphfile import GraphFile, has_shape
from overlay.metric.costing import Costing
from overlay.metric.costingfile import CostingTables, read_tables
from overlay.metric.inside import Metric, MetricWithGeometry, are_records_in_order, record_total
from overlay.metric.kinds import KINDS
from overlay.metric.overrides import StoredOverrides

ROLE, PATCH_ROLE = "overlay", "patch"
SHORTCUTS, REPLACED = "shortcuts", "replaced"
META = {"graph": str, "name": str, "overlay": str}


def record_count(graph: GraphFile) -> int:
    """Return how many records any overlay of this graph has."""
    return int(record_total(graph.graph))


def frame_records(graph: GraphFile) -> Int64s:
    """Return `frame_record` for every cell above level 1; one more closes the root's records."""
    first_child = graph.graph.first_child
    return (1 + graph.has_streets) * first_child + np.arange(len(first_child))


def bare_metric(graph: GraphFile, column: str | None, tables: CostingTables | None) -> Metric:
    """Return a metric without overrides and shortcuts, which is enough to decode level-1 cells."""
    metric = Metric(graph.graph, version=graph.file.number)
    if tables is None:
        metric.column = graph.columns.index(str(column))
    else:
        metric.costing = tables.costing()
    return metric


def with_geometry(graph: GraphFile, metric: Metric) -> MetricWithGeometry:
    """Return a metric with the sections that tell where its roads are, and what their nodes are
    called. Those that the map lacks are empty."""
    names = "boxes", "shapes" if graph.has_streets else "positions", "ids"
    lacks = dict.fromkeys(names, not (graph.has_positions or graph.has_streets)) | {
        "ids": graph.is_compact
    }
    sections = (Records() if lacks[name] else graph.records(name) for name in names)
    return MetricWithGeometry(metric, *sections)


def without_costs(graph: GraphFile) -> MetricWithGeometry:
    """Return what is enough to read where a map's roads are, whatever its metrics."""
    return with_geometry(graph, Metric(graph.graph, costing=Costing(), version=graph.file.number))


def recomputed_records(metric: Metric) -> dict[int, bytes]:
    """Return the records that a metric has in memory, by number."""
    bounds = metric.recomputed_bounds.reshape(-1, 2)
    numbers = np.flatnonzero(bounds[:, 1])
    return {
        number: metric.recomputed[start:end].tobytes()
        for number, (start, end) in zip(numbers.tolist(), bounds[numbers].tolist(), strict=True)
    }


class OverlayFile:
    """One state of a metric, ready to search. It keeps all its files open, the graph's too.

    As opened it has all the overrides in its files, even those that have expired.
    """

    def __init__(self, graph: GraphFile, path: Path, role: str = ROLE) -> None:
        self.graph = graph
        self.file = RecordFile(graph.file.device, path, role)
        self.patch: BlockFile | None = None
        self.meta = self.file.read_json("meta")
        if not has_shape(self.meta, META) or self.meta["overlay"] not in KINDS:
            raise self.file.damage("section 'meta' lacks what an overlay must state")
        if self.meta["graph"] != graph.file.header.id.hex():
            raise CorruptMap(f"{path} was made for another map; customize the metric again")
        if not graph.has_streets and self.meta.get("column") not in graph.columns:
            raise self.file.damage("it names a weight column that the graph does not have")
        # The profile's tables, without the rules that the overrides add.
        self.own_tables = read_tables(self.file) if graph.has_streets else None
        self.records = self.file.records(SHORTCUTS, record_count(graph))
        # The metric with all its shortcuts, but without the overrides that level-1 cells need.
        self.shortcuts = self.bare().copy(overlay=self.records, version=self.file.number)
        self._applying = threading.Lock()

    @property
    def files(self) -> list[BlockFile]:
        """The metric's files, in the order in which a copy should appear: a patch means nothing
        without its overlay."""
        return [self.patch, self.file] if self.patch else [self.file]

    @property
    def with_parts(self) -> list[StoredFile]:
        """The metric's files, and then its overlay's parts."""
        return [*self.files, *self.file.parts]

    @functools.cached_property
    def overrides(self) -> StoredOverrides:
        """The overrides in force in this state."""
        return StoredOverrides(self.files[0])

    @functools.cached_property
    def metric(self) -> Metric:
        """The metric for searches. One thread applies the overrides, when it is first needed."""
        with self._applying:
            if "metric" not in vars(self):
                self.metric = self.overrides.applied_to(self.shortcuts, self.graph.has_streets)
            return self.metric

    @property
    def rules(self) -> NDArray[Any]:
        """A street metric's rules, with those that its overrides add, as a record array."""
        assert self.own_tables is not None
        return self.overrides.rules_of(self.metric, len(self.own_tables.named_rules()))

    def in_force_at(self, moment: float) -> StoredOverrides:
        """Return the overrides that have not expired by a moment, in seconds since 1970."""
        return self.overrides.at(max(moment, self.overrides.since))

    def bare(self) -> Metric:
        """Return the metric without overrides and shortcuts."""
        return bare_metric(self.graph, self.meta.get("column"), self.own_tables)

    def _changed(self, **changes: Any) -> Self:
        """Return a copy with some attributes changed, and without those that are worked out."""
        state = copy.copy(self)
        for name in ("overrides", "metric", "measured", "with_geometry", "costs_id"):
            vars(state).pop(name, None)
        vars(state).update(changes, _applying=threading.Lock())
        return state

    def patched(self, path: Path) -> Self:
        """Return a copy of this overlay with the patch in a file applied."""
        patch = BlockFile(self.file.device, path, PATCH_ROLE)
        if patch.read_json("meta") != {"overlay": self.file.header.id.hex()}:
            raise CorruptMap(f"{path} was made for another overlay; remove it")
        replaced = patch.read_array(REPLACED, np.int64)
        records = open_records(patch, SHORTCUTS, len(replaced))
        if not are_records_in_order(self.graph.graph, replaced):
            raise patch.damage(f"section '{REPLACED}' is out of order")
        shortcuts = self.shortcuts.copy(replaced=replaced, patch=records, version=patch.number)
        return self._changed(patch=patch, shortcuts=shortcuts)

    def with_overrides(self, overrides: StoredOverrides, metric: Metric) -> Self:
        """Return a copy with other overrides, given the metric that was recustomized for them."""
        metric.version = new_number()
        shortcuts = self.shortcuts.copy(
            recomputed=metric.recomputed,
            recomputed_bounds=metric.recomputed_bounds,
            version=metric.version,
        )
        return self._changed(overrides=overrides, metric=metric, shortcuts=shortcuts)

    @functools.cached_property
    def measured(self) -> Metric:
        """The metric for searches that also add up durations and lengths, if the map has them."""
        return self.metric.copy(is_measured=self.graph.has_streets)

    @functools.cached_property
    def with_geometry(self) -> MetricWithGeometry:
        return with_geometry(self.graph, self.metric)

    @functools.cached_property
    def costs_id(self) -> bytes:
        """A hash of all that the metric's costs depend on. The overlay's kind is not among that."""
        meta, metric, tables = self.meta, self.metric, self.own_tables
        if tables is not None:
            rules = self.rules.view(np.int64).astype(np.int32)
            tables = tables._replace(rule_of=metric.costing.rule_of, rules=rules)
        parts: list[Data] = [
            json_bytes([meta["graph"], meta.get("column")]),
            tables.packed() if tables else b"",
        ]
        if len(self.overrides):
            parts += [metric.changed_arc_id, metric.changed_to]
        return content_id(*parts)
