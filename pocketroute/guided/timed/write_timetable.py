"""Writing a metric's timetable."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from extmem.blockfile import BlockFile
from extmem.blockwriter import BlockWriter, Data, content_id, json_bytes
from extmem.errors import CorruptMap, InputError
from extmem.lang.structs import Int64s
from extmem.progress import Progress
from extmem.records import OFFSETS, records_of
from layout.build.sections import Sections
from layout.edges import CELL_SHIFT, IS_ARC_ID, NO_ARC
from overlay.customize.stream import Customization, shortcut_writer
from overlay.guided.patterns import DAY_S
from overlay.metric import costingfile
from overlay.metric.costing import PACE_BITS
from overlay.metric.inside import Metric
from overlay.metric.kinds import DEFAULT_KIND, KINDS
from overlay.metric.overlayfile import OverlayFile, bare_metric
from overlay.metric.schedule import FACTOR_BITS, Schedule
from overlay.search.searcher import Searcher
from overlay.timed.import_lookups import FifoCheck, FifoViolation, find_fifo_violations
from pocketroute.guided.timed import source as sources
from pocketroute.guided.timed.assign_patterns import Assignment, Pattern, assign
from pocketroute.guided.timed.source import ALL, Source, name_of, stored_source
from pocketroute.guided.timed.timetable import LISTED, PATTERNS, own_costs_id, times_meta
from pocketroute.metrics.customize import budget_for
from pocketroute.store.folder import TIMES, Folder

UNITS = {"s": 1, "ds": 10, "cs": 100, "ms": 1000}  # -> ticks in a second
CELLS_AT_ONCE, NAMES_SHOWN = 64, 10


class Imported(NamedTuple):
    """A report of what `Roads.import_times` did.

    Attributes:
        functions: The number of different travel-time functions that were stored. Roads with the
            same times share one.
        segments: The number of `(from_id, to_id)` pairs that were matched to a road.
        unmatched: The `(from_id, to_id)` pairs that name no road which the metric can use.
        repaired: The classes of road, by name, and the `(from_id, to_id)` pairs whose times broke
            FIFO, so that a later start would have arrived sooner. They were repaired by waiting.
    """

    functions: int
    segments: int
    unmatched: list[tuple[int, int]]
    repaired: list[str | tuple[int, int]]


Imported.__module__ = "pocketroute"


class TimeBase(NamedTuple):
    """The zone in which a timetable's times are given, and their unit."""

    zone: str
    ticks_per_second: int


def sections_of(assignment: Assignment, leaf_count: int) -> dict[str, Data]:
    """Return the sections that store a schedule. There is always a pattern, though perhaps for no
    road."""
    series, patterns = Sections(), assignment.patterns or [Pattern((0, DAY_S), (1, 1))]
    rows = np.column_stack([assignment.arc_id & (IS_ARC_ID - 1), assignment.number])
    first_row = np.searchsorted(assignment.arc_id >> CELL_SHIFT, np.arange(leaf_count + 1))
    series.add_series(LISTED, rows, first_row.astype(np.int64))
    points = np.array(
        [point for one in patterns for point in zip(one.seconds, one.values, strict=True)], np.int64
    )
    series.add_series(
        PATTERNS, points, np.cumsum([0, *(len(one.seconds) for one in patterns)], dtype=np.int64)
    )
    sections: dict[str, Data] = {}
    for name in series.names():
        sections[name] = series.read(name, 0, series.size(name))
        sections[name + OFFSETS] = np.asarray(series.record_bounds(name), np.uint32)
    sections["pattern_of"], sections["least"] = assignment.pattern_of, assignment.least
    if assignment.tables is not None:
        sections[costingfile.SECTION] = assignment.tables.packed()
    return sections


def longest_roads(assignment: Assignment, bits: int, ticks_per_second: int) -> Int64s:
    """Return [number] -> the most length or weight whose time falls no faster than the clock
    runs."""
    falls = [
        max(-np.diff(one.values) / np.diff(one.seconds)) / ticks_per_second / (1 << bits)
        for one in assignment.patterns
    ]
    longest = np.minimum(1 / np.maximum([*falls, 0], 1e-12), NO_ARC).astype(np.int64)
    return longest[assignment.pattern_of]


def roads_breaking_fifo(
    overlay: OverlayFile, source: Source, assignment: Assignment, timed: Metric
) -> list[Any]:
    """List the source's classes and pairs on which a later start could arrive sooner."""
    graph, searcher, schedule = overlay.graph, Searcher(), timed.schedule
    longest = longest_roads(assignment, schedule.bits, schedule.ticks_per_second)
    unlisted = len(overlay.own_tables.rule_of) if overlay.own_tables else 1
    check, found = FifoCheck(timed, overlay.bare(), longest, unlisted), []
    for first in range(0, graph.graph.leaf_count, CELLS_AT_ONCE):
        check.out = searcher.buffer
        searcher.run(
            find_fifo_violations, check, first, min(first + CELLS_AT_ONCE, graph.graph.leaf_count)
        )
        found.append(searcher.buffered_rows(FifoViolation))
    violations = np.concatenate(found)
    kinds = (
        [tags.get("highway", "") for tags in graph.table("ways")] if graph.has_streets else [ALL]
    )
    classes = {kinds[number >> 1] for number in violations["number"].tolist() if number < unlisted}
    pairs = assignment.rows[np.isin(assignment.rows["arc_id"], violations["arc_id"])][
        ["from_id", "to_id"]
    ]
    return [
        *sorted({kind if kind in source.classes else ALL for kind in classes}),
        *sorted(set(pairs.tolist())),
    ]


def write_times(
    folder: Folder,
    overlay: OverlayFile,
    source: Source,
    time_base: TimeBase,
    may_repair: bool,
    progress: Progress,
) -> Imported:
    """Write a metric's timetable: the source, its schedule, and the overlay of least times."""
    graph, assignment, stored = overlay.graph, assign(overlay, source), source.packed()
    meta = {key: overlay.meta.get(key) for key in ("graph", "name", "column")} | time_base._asdict()
    text = json_bytes(meta | {"overlay": DEFAULT_KIND, "costs": own_costs_id(overlay)})
    sections = sections_of(assignment, graph.graph.leaf_count)
    path = folder.times_path(meta["name"])
    with BlockWriter(folder.device, path, TIMES, content_id(text, stored)) as writer:
        writer.append(sections.pop(LISTED))
        writer.fill_page()
        listed = writer.read_back(LISTED)
        writer.end_section(LISTED)
        for name, data in {"meta": text, sources.SECTION: stored, **sections}.items():
            writer.add_section(name, data)
        timed = bare_metric(graph, meta["column"], assignment.tables)
        cells = records_of(listed.section(LISTED), np.asarray(sections[LISTED + OFFSETS]))
        bits = PACE_BITS if graph.has_streets else FACTOR_BITS
        timed.schedule = Schedule(
            cells, cells, assignment.pattern_of, assignment.least, bits, time_base.ticks_per_second
        )
        timed.is_timed, timed.version = True, listed.number
        repaired = roads_breaking_fifo(overlay, source, assignment, timed)
        if repaired and not may_repair:
            names = "; ".join(map(name_of, repaired[:NAMES_SHOWN])) + "; ..." * (
                len(repaired) > NAMES_SHOWN
            )
            raise InputError(
                f"these times break FIFO, so that a later start would arrive sooner: {names}"
            )
        store = graph.file.handle.store_name
        with shortcut_writer(graph, writer, store) as out:
            Customization(graph, out, budget_for()).run(timed, KINDS[DEFAULT_KIND], progress)
        listed.close()
        writer.finish()
        writer.commit(store)
    lost = assignment.lost[["from_id", "to_id"]].tolist()
    return Imported(len(assignment.patterns), len(source.segments) - len(lost), lost, repaired)


def rewrite_times(folder: Folder, overlay: OverlayFile, progress: Progress) -> None:
    """Make a metric's timetable again from its source, if the metric or the map has changed."""
    name = overlay.meta["name"]
    try:
        file = BlockFile(folder.device, folder.times_path(name), TIMES)
        meta = times_meta(file)
        if meta["costs"] == own_costs_id(overlay):
            return
        if meta.get("column") != overlay.meta.get("column"):
            raise InputError("they are for other weights")
        time_base = TimeBase(meta["zone"], meta["ticks_per_second"])
        if lost := write_times(
            folder, overlay, stored_source(file), time_base, True, progress
        ).unmatched:
            example = f"such as {name_of(lost[0])}"
            warnings.warn(
                f"{len(lost):,} of the times of {name!r} match no road now, {example}", stacklevel=1
            )
    except (InputError, CorruptMap) as error:
        warnings.warn(f"the times of {name!r} must be imported again: {error}", stacklevel=1)
