"""Simulated drives with noisy GPS: matching, false reroutes, wrong turns; and alternatives."""

import functools
import math
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import islice, pairwise
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import street_map
from benchmarks.support.pages import Cells, by_columns, by_rows, duration
from benchmarks.support.places import routable_pairs
from pocketroute.base.plane import (
    bearing_of,
    distances_to_segments,
    moved,
    offsets,
    segment_offsets,
)
from pocketroute.gps.guidance.track import segments_of

NOISE_M = 10  # the standard deviation, north and east alike
HEADING_NOISE, SPEED_NOISE = 10, 0.5
WAITS_EACH_S, WAIT_S = 180, 20
NOTICED_WITHIN_M, ONWARD_M = 100, 600
CLEAR_M = 2 * NOISE_M  # nearer than this, two roads look alike
TURN_PARTS_M = 50  # a road that takes longer to get clear is a slip road, or runs beside the route
ARRIVING_M = 50  # who turns off this near to the end of the route has arrived, and is not lost


Pairs = list[tuple[pr.Point, pr.Point]]


class Receiver(NamedTuple):
    """A simulated GPS receiver."""

    name: str
    has_motion: bool  # reports heading and speed
    lasting_s: float  # how long an error takes to fade to a third


RECEIVERS = (
    Receiver("Positions", False, 0),
    Receiver("Also heading and speed", True, 0),
    Receiver("The same, and errors last 10 s", True, 10),
)


def drifting(count: int, noise_m: float, lasting_s: float, chance: np.random.Generator) -> Any:
    """Return a receiver's error in each second, as offsets. One fades to a third in `lasting_s`."""
    errors = chance.normal(0, noise_m, (count, 2)) @ (1, 1j)
    kept = math.exp(-1 / lasting_s) if lasting_s else 0
    for i in range(1, count):
        errors[i] = kept * errors[i - 1] + math.sqrt(1 - kept**2) * errors[i]
    return errors


class Drive(NamedTuple):
    """A car's true course: a line, with the distance and the time to each of its points."""

    line: np.ndarray
    metres: np.ndarray  # [point] -> from the start
    seconds: np.ndarray

    @classmethod
    def along(cls, route: pr.Route) -> "Drive":
        line = np.concatenate([np.asarray(leg.geometry) for leg in route.legs])
        legs = [segments_of(leg) for leg in route.legs]
        seconds = np.concatenate([[0, *(one["seconds"] + one["delay_s"])] for one in legs])
        return cls(line, np.append(0, abs(segment_offsets(line))).cumsum(), seconds.cumsum())

    def fixes(self, receiver: Receiver, chance: np.random.Generator) -> list[tuple[float, pr.Fix]]:
        """Return a noisy fix for each second, with how far the car has truly come.

        The car waits now and then.
        """
        clock, pace = [0.0], chance.uniform(0.85, 1.15)
        while clock[-1] < self.seconds[-1]:
            clock += [clock[-1]] * WAIT_S * (chance.random() < 1 / WAITS_EACH_S) + [
                clock[-1] + pace
            ]
        come = np.interp(clock + clock[-1:] * 5, self.seconds, self.metres)
        true = np.stack([np.interp(come, self.metres, axis) for axis in self.line.T], 1)
        errors = drifting(len(come), NOISE_M, receiver.lasting_s, chance)
        hop = np.clip(np.searchsorted(self.metres, come) - 1, 0, len(self.line) - 2)
        heading = bearing_of(segment_offsets(self.line)[hop]) + chance.normal(
            0, HEADING_NOISE, len(come)
        )
        speed = abs(np.gradient(come) + chance.normal(0, SPEED_NOISE, len(come)))
        motion = np.stack([heading % 360, speed], 1)[:, : 2 * receiver.has_motion]
        rows = np.column_stack([moved(true, errors), np.arange(len(come)), motion]).tolist()
        return [(metres, pr.Fix(*row)) for metres, row in zip(come.tolist(), rows, strict=True)]


def matched_metres(route: pr.Route, match: pr.Match) -> float:
    """Return how much of a route's length between nodes the match has too, in that direction."""
    found = {hop for part in match.routes for hop in pairwise(part.legs[0].nodes_around)}
    pieces = [
        (metres, hop in found)
        for leg in route.legs
        for hop, metres in zip(pairwise(leg.nodes_around), segments_of(leg)["metres"], strict=True)
    ]
    return sum(metres for metres, is_found in pieces if is_found)


def false_reroutes(navigator: pr.Navigator, fixes: list[tuple[float, pr.Fix]]) -> int:
    """Return 1 if the navigator wrongly leaves the route, else 0: a drive is over at the first."""
    return any(
        navigator.update(fix).status == "off route" or navigator.guidance.rerouted
        for _, fix in fixes
    )


def wrong_way(
    roads: pr.Roads, route: pr.Route, elsewhere: pr.Point, chance: np.random.Generator
) -> tuple[Drive, float] | None:
    """Return a drive that leaves a route for another place, and how far it has come by then."""
    drive = Drive.along(route)
    hop = int(np.searchsorted(drive.metres, chance.uniform(0.1, 0.7) * drive.metres[-1])) - 1
    heading = float(bearing_of(segment_offsets(drive.line)[hop]))
    here = pr.Stop(pr.Point(*drive.line[hop : hop + 2].mean(0), heading), 1, 2)
    try:
        onward = Drive.along(roads.route(here, elsewhere))
    except pr.Error:
        return None
    count = min(len(onward.line), len(drive.line) - hop)
    differs = (onward.line[1:count] != drive.line[hop + 1 : hop + count]).any(1)
    parting = int(differs.argmax())
    if not parting or onward.metres[-1] < onward.metres[parting] + ONWARD_M:
        return None
    if drive.metres[-1] < drive.metres[hop + parting] + ARRIVING_M:
        return None
    line = np.concatenate([drive.line[: hop + 1], onward.line])
    seconds = np.append(
        drive.seconds[: hop + 1], drive.seconds[hop : hop + 2].mean() + onward.seconds
    )
    wrong = Drive(line, np.append(0, abs(segment_offsets(line))).cumsum(), seconds)
    return wrong, float(wrong.metres[hop + 1 + parting])


def noticed_after(navigator: pr.Navigator, fixes: list[tuple[float, pr.Fix]], at_m: float) -> float:
    for metres, fix in fixes:
        if navigator.update(fix).rerouted or navigator.guidance.status == "off route":
            return metres - at_m
        if metres > at_m + ONWARD_M:
            break
    return math.inf


def gaps_at(route: pr.Route, wrong: Drive, metres: np.ndarray) -> Iterator[float]:
    """Yield the distances from some true positions of a drive to a route."""
    line = np.asarray(route.geometry)
    points = np.stack([np.interp(metres, wrong.metres, axis) for axis in wrong.line.T], 1)
    return (
        distances_to_segments(offsets(one, line[:-1]), segment_offsets(line)).min()
        for one in points
    )


def parts_after(route: pr.Route, wrong: Drive, at_m: float) -> float:
    """Return how far past its junction a wrong road is first clear of the route."""
    gaps = gaps_at(route, wrong, at_m + (past := np.arange(0, ONWARD_M, 5)))
    return next((x for x, gap in zip(past, gaps, strict=True) if gap > CLEAR_M), math.inf)


def trips(roads: pr.Roads, pairs: Pairs) -> Iterator[pr.Route]:
    for start, end in pairs:
        try:
            route = roads.route(start, end)
        except pr.NoRoute:
            continue
        if route.distance_m > 1000 and not any(step.is_ferry for step in route.steps):
            yield route


class Tally:
    """The totals of matching and guidance over many drives."""

    def __init__(self) -> None:
        self.true_m = self.matched_m = self.matching_s = self.guiding_s = 0.0
        self.fixes = self.false_reroutes = self.drives = 0
        self.noticed: list[tuple[float, float]] = []  # after how far; how far until clear

    def add(self, roads: pr.Roads, routes: list[pr.Route], receiver: Receiver) -> None:
        chance = np.random.default_rng(1)
        for route in routes:
            ends = route.geometry[0], route.geometry[-1]
            fixes, began = Drive.along(route).fixes(receiver, chance), time.process_time()
            match = roads.match(fix for _, fix in fixes)
            self.matching_s += time.process_time() - began
            self.matched_m += matched_metres(route, match)
            self.true_m += route.distance_m
            navigator, began = pr.Navigator(roads, *ends), time.process_time()
            route = navigator.route
            self.false_reroutes += false_reroutes(
                navigator, Drive.along(route).fixes(receiver, chance)
            )
            self.guiding_s += time.process_time() - began
            self.fixes, self.drives = self.fixes + len(fixes), self.drives + 1
            others = (routes[i].geometry[0] for i in chance.permutation(len(routes)))
            ways = (wrong_way(roads, route, other, chance) for other in others)
            for wrong, at_m in islice(filter(None, ways), 1):
                fixes = wrong.fixes(receiver, chance)
                after = noticed_after(pr.Navigator(roads, *ends), fixes, at_m)
                self.noticed.append((after, parts_after(route, wrong, at_m)))

    def cells(self) -> Cells:
        early = sum(after < 0 for after, _ in self.noticed)
        cells = {
            "Drives": f"{self.drives}, of {self.true_m / 1000:,.0f} km in all",
            "Length matched to the true roads": f"{self.matched_m / self.true_m:.1%}",
            "False reroutes: as planned; before a wrong turn": f"{self.false_reroutes}; {early}",
        }
        clear = [(after - clear, clear) for after, clear in self.noticed if clear < math.inf]
        for what, is_turn in ("Turns", True), ("Slip roads", False):
            if metres := [late for late, clear_m in clear if (clear_m <= TURN_PARTS_M) == is_turn]:
                worst = f"{max(metres):.0f} m" if max(metres) < math.inf else "never"
                cells[f"{what} noticed after: median; worst"] = (
                    f"{statistics.median(metres):.0f} m; {worst}"
                )
        late = sum(metres > NOTICED_WITHIN_M for metres, _ in clear)
        return cells | {
            f"Wrong roads noticed after more than {NOTICED_WITHIN_M} m": f"{late} of {len(clear)}",
            "A fix takes: to match; to guide": f"{duration(self.matching_s / self.fixes)}; "
            f"{duration(self.guiding_s / self.fixes)}",
        }


def alternatives_row(path: Path, pairs: Pairs) -> Cells:
    with pr.open(path) as roads:
        long = [route for route in trips(roads, pairs) if route.distance_m > 5000]
        counts = [len(roads.alternatives(x.geometry[0], x.geometry[-1])) - 1 for x in long]
    shares = {"Get an alternative": 1, "Get two": 2} if long else {}
    cells = {x: f"{np.mean(np.array(counts) >= least):.0%}" for x, least in shares.items()}
    return {"Routes over 5 km": len(long)} | cells


def tally_for(maps: dict[Path, Pairs], count: int, receiver: Receiver) -> Tally:
    tally = Tally()
    for path, pairs in maps.items():
        with pr.open(path) as roads:
            tally.add(roads, list(islice(trips(roads, pairs), count)), receiver)
    return tally


def measure(bench: Bench) -> Blocks:
    paths = {source.name: street_map(bench, source).copy(bench, "car") for source in bench.extracts}
    maps = {path: routable_pairs(path, bench.size(100, 500)) for path in paths.values()}
    yield (
        "alternatives",
        by_rows({x: alternatives_row(path, maps[path]) for x, path in paths.items()}),
    )
    tally = functools.partial(tally_for, maps, math.ceil(bench.size(10, 100) / len(maps)))
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        tallies = zip(RECEIVERS, pool.map(tally, RECEIVERS), strict=True)
        columns = {receiver.name: own.cells() for receiver, own in tallies}
    yield "table", by_columns(columns, "The receiver gives")
