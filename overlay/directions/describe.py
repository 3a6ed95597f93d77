"""Describing a leg, and the entry points that hand its steps, cues and names to Python.

Those leave rows of numbers and then texts at the start of the buffer, with SEPARATOR after each
text. They return the size of it all, and the buffer has the number of rows.
"""

from extmem.lang.arena import Arena, keep, rest_of, take_bytes
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many, copy, place, size_of
from extmem.lang.structs import Bytes, Int64s, Many, Struct, Utf8
from extmem.lang.text import SEPARATOR, Text, add, add_byte
from layout.signs import SignReader, list_signs, sign_at
from overlay.directions.arrival import Arrival, side_of_place
from overlay.directions.cues import MOST_CUES, cues_of
from overlay.directions.forks import measure_forks
from overlay.directions.phrasebook import Phrasebook, Wording
from overlay.directions.roads import Road, TracedLeg, roads_of, set_times, signs_along, trace_leg
from overlay.directions.step import Step
from overlay.directions.steps import steps_of
from overlay.metric.inside import MetricWithGeometry
from overlay.query.geometry import PathPoint, UnpackedPath
from overlay.search.workspace import RowBuffer, Workspace, next_row


class Describer(Struct):
    """What it takes to describe the legs of one request."""

    geo: MetricWithGeometry
    signs: SignReader
    book: Phrasebook


class DescribedLeg(Struct):
    """A leg's roads and steps."""

    roads: Many[Road]
    steps: Many[Step]


class KnownLeg(Struct):
    """What Python has of a leg whose steps it wants."""

    unpacked: UnpackedPath
    points: Bytes  # `PathPoint`s
    times: Int64s  # [road], in place of the metric's own; or empty
    is_last: bool


class StepRow(Struct):
    """A step's numbers. Its texts are `STEP_TEXTS`."""

    exit: int
    flags: int
    valid_lanes: int
    keeps_left: bool
    length_dm: int
    time: int
    lat: int
    lon: int
    bearing_before: int
    bearing_after: int
    geometry_index: int


STEP_TEXTS = (
    *("instruction", "type", "modifier", "name"),
    *("ref", "destination", "lanes", "exit_number"),
)


class CueRow(Struct):
    """A cue's numbers. It has one text."""

    step: int
    before_m: float


@kernel
def describe(
    work: Workspace, describer: Describer, leg: TracedLeg, is_last: bool, arena: Arena
) -> DescribedLeg:
    metric, points = describer.geo.metric, as_many(leg.points, PathPoint)
    measure_forks(work, describer.geo, leg)
    roads = roads_of(metric, leg, signs_along(work, describer.signs, leg, arena), arena)
    side = side_of_place(leg.unpacked.end, points)
    arrival = Arrival(len(points) - 1, is_last, side, metric.graph.drives_left)
    steps = steps_of(roads, arrival, Wording(describer.book, arena))
    return keep(arena, DescribedLeg(roads, steps))


@kernel
def steps_of_known(
    work: Workspace, describer: Describer, leg: KnownLeg, arena: Arena
) -> Many[Step]:
    traced = trace_leg(work, describer.geo.metric, leg.unpacked, leg.points, arena)
    set_times(traced, leg.times)
    return describe(work, describer, traced, leg.is_last, arena).steps


@kernel
def add_text(texts: Text, text: Utf8) -> None:
    add(texts, text)
    add_byte(texts, SEPARATOR)


@kernel
def hand_over(rows: RowBuffer, row_size: int, texts: Text, out: RowBuffer) -> int:
    """Move rows, and the texts that lie after them, to the start of the buffer."""
    size, out.count = rows.count * row_size, rows.count
    copy(out.rows, rows.rows[:size])
    copy(out.rows[size:], texts.data[: texts.length])
    return size + texts.length


@entry
def list_steps(work: Workspace, describer: Describer, leg: KnownLeg, out: RowBuffer) -> int:
    """Hand over a `StepRow` for each step of a leg."""
    arena = Arena(out.rows)
    steps = steps_of_known(work, describer, leg, arena)
    rows, texts = RowBuffer(take_bytes(arena, len(steps) * size_of(StepRow))), Text(rest_of(arena))
    for i in range(len(steps)):
        step = steps[i]
        point = as_many(leg.points, PathPoint)[step.geometry_index]
        row = StepRow(step.manoeuvre.exit, step.flags, step.valid_lanes, step.keeps_left)
        row.length_dm, row.time = step.length_dm, step.time
        row.lat, row.lon, row.geometry_index = point.lat, point.lon, step.geometry_index
        row.bearing_before, row.bearing_after = step.bearing_before, step.bearing_after
        place(next_row(rows, size_of(StepRow)), row)
        for text in (step.instruction, step.manoeuvre.type, step.manoeuvre.modifier):
            add_text(texts, text)
        for text in (step.name, step.ref, step.destination, step.lanes, step.exit_number):
            add_text(texts, text)
    return hand_over(rows, size_of(StepRow), texts, out)


@entry
def list_cues(
    work: Workspace, describer: Describer, leg: KnownLeg, is_metric: bool, out: RowBuffer
) -> int:
    """Hand over a `CueRow` for each cue of a leg."""
    arena = Arena(out.rows)
    steps = steps_of_known(work, describer, leg, arena)
    rows = RowBuffer(take_bytes(arena, MOST_CUES * len(steps) * size_of(CueRow)))
    texts = Text(rest_of(arena))
    for i in range(len(steps)):
        work.scratch.used = 0
        cues = cues_of(Wording(describer.book, work.scratch), steps[i:], is_metric)
        for j in range(len(cues)):
            place(next_row(rows, size_of(CueRow)), CueRow(i, cues[j].before_m))
            add_text(texts, cues[j].text)
    return hand_over(rows, size_of(CueRow), texts, out)


@entry
def list_names(work: Workspace, signs: SignReader, edges: Int64s, out: RowBuffer) -> int:
    """Hand over no rows, and the name and the ref of each of some edges."""
    work.notes.used = out.count = 0
    listed, texts = list_signs(work.blocks, signs, edges, work.scratch, work.notes), Text(out.rows)
    mark = work.notes.used
    for i in range(len(edges)):
        work.notes.used = mark
        sign = sign_at(listed, i, False, work.notes)
        add_text(texts, sign.name)
        add_text(texts, sign.ref)
    return texts.length
