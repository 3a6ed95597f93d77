"""A leg's steps and cues as Python's objects."""

import functools
from itertools import repeat
from typing import Any

from extmem.lang.structs import NONE
from layout.coordinates import DEGREE
from overlay.directions.cues import MILE_M
from overlay.directions.describe import STEP_TEXTS, CueRow, KnownLeg, StepRow, list_cues, list_steps
from overlay.directions.host import described, handed_over
from overlay.directions.phrasebook import Phrasebook
from overlay.metric.costing import FERRY, IN_MPH, LIMIT_SHIFT, NO_LIMIT, PUSHED
from overlay.metric.overlayfile import OverlayFile
from overlay.search.searcher import Searcher
from pocketroute.base.places import Point
from pocketroute.directions.cues import Cue
from pocketroute.directions.step import Step


@functools.cache
def limit_kmh(packed: int) -> float | None:
    """Return the speed limit that a rule holds, or None if it is unknown or there is none."""
    number = packed & NO_LIMIT
    return (
        round(number * (MILE_M / 1000 if packed & IN_MPH else 1.0), 1)
        if 0 < number < NO_LIMIT
        else None
    )


def read_steps(
    searcher: Searcher, overlay: OverlayFile, book: Phrasebook, leg: KnownLeg
) -> list[Step]:
    """Return the steps of a leg, ending with its arrival. They are made a column at a time, which
    is several times as fast as one by one."""
    rows, texts = handed_over(
        searcher, described(searcher, overlay, book, list_steps, leg), StepRow
    )
    column: dict[str, Any] = {
        name: texts[i :: len(STEP_TEXTS)] for i, name in enumerate(STEP_TEXTS)
    }
    column |= zip(StepRow.fields, zip(*rows.tolist(), strict=True), strict=True)
    for name, nothing in (("modifier", ""), ("exit", 0)):
        column[name] = [None if one == nothing else one for one in column[name]]
    for name in ("bearing_before", "bearing_after"):
        column[name] = [None if one == NONE else one for one in column[name]]
    column["lanes"] = [lanes.split("|") if lanes else [] for lanes in column["lanes"]]
    column["is_ferry"] = [flags & FERRY != 0 for flags in column["flags"]]
    column["distance_m"] = [length_dm / 10 for length_dm in column["length_dm"]]
    column["duration_s"] = [time / 100 for time in column["time"]]
    positions = zip(column["lat"], column["lon"], strict=True)
    column["location"] = [
        tuple.__new__(Point, (lat / DEGREE, lon / DEGREE)) for lat, lon in positions
    ]
    steps = list(map(tuple.__new__, repeat(Step), zip(*map(column.get, Step._fields), strict=True)))
    more = (column[name] for name in ("exit_number", "flags", "valid_lanes", "keeps_left"))
    for step, number, flags, valid, keeps_left in zip(steps, *more, strict=True):
        step.exit_number, step.speed_limit_kmh = number or None, limit_kmh(flags >> LIMIT_SHIFT)
        step.driving_side, step.is_pushed = "left" if keeps_left else "right", flags & PUSHED != 0
        if step.lanes:
            step.valid_lanes = tuple(valid >> lane & 1 == 1 for lane in range(len(step.lanes)))
    return steps


def read_cues(
    searcher: Searcher, overlay: OverlayFile, book: Phrasebook, leg: KnownLeg, units: str
) -> dict[int, list[Cue]]:
    """Return the cues along each of a leg's steps that has any, by index, the earliest first."""
    size = described(searcher, overlay, book, list_cues, leg, units == "metric")
    (rows, texts), cues = handed_over(searcher, size, CueRow), dict[int, list[Cue]]()
    for step, before_m, text in zip(
        rows["step"].tolist(), rows["before_m"].tolist(), texts, strict=True
    ):
        cues.setdefault(step, []).append(Cue(before_m, text))
    return cues
