"""Real trips on the first extract: how many are matched in one part."""

from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks, Missing
from benchmarks.support.maps import street_map
from benchmarks.support.pages import Cells, by_rows
from pocketroute.base.csvfile import CsvFile
from pocketroute.base.plane import segment_offsets
from pocketroute.gps.files.fields import EXTRAS, POSITION, fix_of
from pocketroute.gps.matching.match import DETOUR_M

COLUMNS = {"trip": ("trip",), "time": EXTRAS["time"], **POSITION}


class Outcome(NamedTuple):
    """How one trip was matched."""

    parts: int
    fixes: int
    kept: int
    matched_m: float
    straight_m: float  # from each kept fix to the next of its part


def trips_in(path: Path) -> list[list[pr.Fix]]:
    file, fixes = CsvFile(path, [COLUMNS], {}), []
    for row in file.rows():
        cells = {role: row.at(at) for role, at in file.column.items()}
        try:
            file.check_width(row)
            fixes.append((cells.pop("trip"), fix_of(cells)))
        except pr.InputError as error:
            raise file.error(row, error) from None
    if not fixes:
        raise pr.InputError(f"{path} has no fixes")
    return [[fix for _, fix in trip] for _, trip in groupby(fixes, itemgetter(0))]


def outcome_of(roads: pr.Roads, trip: list[pr.Fix], detour_m: float = DETOUR_M) -> Outcome:
    try:
        match = roads.match(trip, detour_m=detour_m)
    except pr.Error:
        return Outcome(0, len(trip), 0, 0, 0)
    kept = [(point.part, fix[:2]) for fix, point in zip(trip, match.points, strict=True) if point]
    lines = ([position for _, position in part] for _, part in groupby(kept, itemgetter(0)))
    straight_m = sum(abs(segment_offsets(line)).sum() for line in lines)
    matched_m = sum(route.distance_m for route in match.routes)
    return Outcome(len(match.routes), len(trip), len(kept), matched_m, straight_m)


def row_of(outcomes: list[Outcome]) -> Cells:
    parts, fixes, kept, matched_m, straight_m = np.array(outcomes).T
    return {
        "In one part": f"{np.mean(parts == 1):.1%} of {len(parts)}",
        "Fixes kept": f"{kept.sum() / fixes.sum():.1%} of {fixes.sum():,.0f}",
        "Length over that of the lines": f"{matched_m.sum() / straight_m.sum():.3f}",
    }


def measure(bench: Bench) -> Blocks:
    if not bench.traces:
        raise Missing("`--traces`")
    trips, source = trips_in(bench.traces), bench.extracts[0]
    with pr.open(street_map(bench, source).copy(bench, "car")) as roads:
        outcomes = [outcome_of(roads, trip) for trip in trips]
        rows = {
            "All trips": row_of(outcomes),
            "Every second trip": row_of(outcomes[1::2] or outcomes),
        }
        for metres in (0, 3000):
            rows[f"All, with `detour_m={metres}`"] = row_of(
                [outcome_of(roads, x, metres) for x in trips]
            )
    yield "table", by_rows(rows, source.name)
