"""Real taxi trips in Porto, with a fix every 15 s: how many are matched in one part."""

import csv
import tempfile
import time
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pocketroute as pr
from benchmarks.common import parser_for
from pocketroute.base.plane import segment_offsets
from pocketroute.gps.matching.match import DETOUR_M


class Outcome(NamedTuple):
    """How one trip was matched."""

    parts: int
    fixes: int
    kept: int
    matched_m: float
    straight_m: float  # from each kept fix to the next of its part


def taxi_trips(data: Path) -> list[list[pr.Fix]]:
    with (data / "traces" / "porto-taxi.csv").open(newline="") as file:
        return [
            [pr.Fix(float(row["lat"]), float(row["lon"]), float(row["time"])) for row in rows]
            for _, rows in groupby(csv.DictReader(file), itemgetter("trip"))
        ]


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


def report(outcomes: Iterable[Outcome]) -> None:
    parts, fixes, kept, matched_m, straight_m = np.array(list(outcomes)).T
    print(
        f"  {len(parts)} trips: {np.mean(parts == 1):.1%} in one part, "
        f"{np.sum(parts > 1)} in several, {np.sum(parts == 0)} in none; "
        f"{kept.sum() / fixes.sum():.1%} of {fixes.sum():,.0f} fixes kept\n"
        f"  the routes are {matched_m.sum() / straight_m.sum():.3f} times as long as the lines "
        f"through their fixes; {np.sum(matched_m > 1.5 * straight_m)} are over 1.5 times"
    )


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--detour", type=float, default=DETOUR_M, help="the longest, in metres")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        pr.build(options.data / "osm" / "porto.osm.pbf", path := Path(folder, "porto"))
        with pr.open(path) as roads:
            roads.customize("car")
            began = time.process_time()
            outcomes = [
                outcome_of(roads, trip, options.detour) for trip in taxi_trips(options.data)
            ]
    seconds = time.process_time() - began
    for name, some in (("all", outcomes), ("even", outcomes[::2]), ("odd", outcomes[1::2])):
        print(name)
        report(some)
    print(f"{1e3 * seconds / sum(one.fixes for one in outcomes):.2f} ms a fix")


if __name__ == "__main__":
    main()
