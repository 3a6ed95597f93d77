"""Fixes that stray from a route which is kept to: standing, on ferries and in tunnels.

None should cause a reroute.
"""

import contextlib
from collections.abc import Callable, Iterator
from itertools import cycle, islice, product
from typing import Any, NamedTuple

import numpy as np

import pocketroute as pr
from benchmarks.accuracy.drives import Drive, drifting, trips
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import street_map
from benchmarks.support.pages import Cells, by_rows
from benchmarks.support.places import routable_pairs
from overlay.metric.costing import FERRY, TUNNEL
from pocketroute.base.plane import bearing_of, moved, segment_offsets
from pocketroute.routing.route import terms_of

NOISE_M, STANDING_NOISE_M, STANDING_S = 5, 8, 300
AROUND_M, SHORTEST_TUNNEL_M = 600, 150  # that are driven before and after; the least that is tried


class Journey(NamedTuple):
    """What a receiver reports in each second."""

    positions: np.ndarray  # [second] -> degrees; NaN where there is no fix
    heading: np.ndarray
    speed: np.ndarray

    def fixes(self, has_motion: bool) -> list[pr.Fix]:
        seconds = np.arange(len(self.speed))
        rows = np.column_stack([self.positions, seconds, self.heading, self.speed])
        return [
            pr.Fix(*row[: 5 if has_motion else 3]) for row in rows[~np.isnan(rows[:, 0])].tolist()
        ]


class Case(NamedTuple):
    """A route, and the part of it where the fixes stray."""

    roads: pr.Roads
    route: pr.Route
    start_m: float
    end_m: float


Fault = Callable[[Journey, slice, np.random.Generator], None]


def journey_along(drive: Drive, come: np.ndarray, chance: np.random.Generator) -> Journey:
    """Return the fixes of a traveller who has come so far in each second."""
    true = np.stack([np.interp(come, drive.metres, axis) for axis in drive.line.T], 1)
    hop = np.clip(np.searchsorted(drive.metres, come) - 1, 0, len(drive.line) - 2)
    heading = bearing_of(segment_offsets(drive.line)[hop]) + chance.normal(0, 5, len(come))
    return Journey(true, heading % 360, np.gradient(come))


def stand(lasting_s: float) -> Fault:
    def fault(journey: Journey, part: slice, chance: np.random.Generator) -> None:
        errors = drifting(part.stop - part.start, STANDING_NOISE_M, lasting_s, chance)
        journey.positions[part] = moved(journey.positions[part], errors)
        journey.heading[part] = chance.uniform(0, 360, len(errors))

    return fault


def sideways(journey: Journey, part: slice, chance: np.random.Generator) -> Any:
    """Return an offset of 50 to 300 m to one side of a crossing."""
    (run,) = segment_offsets(journey.positions[part][[0, -1]])
    return run / abs(run) * chance.choice([1j, -1j]) * chance.uniform(50, 300)


def bow(journey: Journey, part: slice, chance: np.random.Generator) -> None:
    shares = np.sin(np.linspace(0, np.pi, part.stop - part.start))
    journey.positions[part] = moved(
        journey.positions[part], sideways(journey, part, chance) * shares
    )


def shift(journey: Journey, part: slice, chance: np.random.Generator) -> None:
    journey.positions[part] = moved(journey.positions[part], sideways(journey, part, chance))


def lose(journey: Journey, part: slice, chance: np.random.Generator) -> None:
    journey.positions[part] = np.nan


def freeze(journey: Journey, part: slice, chance: np.random.Generator) -> None:
    for column in journey:
        column[part] = column[part.start]


def reckon(journey: Journey, part: slice, chance: np.random.Generator) -> None:
    """Go straight on from the entrance, as a receiver without satellites may guess."""
    run = journey.speed[part.start] * np.exp(1j * np.radians(journey.heading[part.start]))
    entrance, seconds = journey.positions[part.start].copy(), np.arange(part.stop - part.start)
    journey.positions[part] = moved(entrance, run * seconds)
    journey.heading[part] = journey.heading[part.start]


def wander(journey: Journey, part: slice, chance: np.random.Generator) -> None:
    errors = drifting(part.stop - part.start, 60, 10, chance)
    journey.positions[part] = moved(journey.positions[part], errors)


FAULTS: dict[str, dict[str, Fault]] = {
    "standing": {f"errors lasting {s} s": stand(s) for s in (0, 10, 30, 60)},
    "ferries": {"in a bow off the line": bow, "beside the line": shift},
    "tunnels": {"no fixes": lose, "frozen": freeze, "straight on": reckon, "wandering": wander},
}


def guidance_through(
    case: Case, fault: Fault, has_motion: bool, chance: np.random.Generator
) -> list[pr.Guidance]:
    """Travel from before a case's part to after it. One of no length is stood at."""
    drive = Drive.along(case.route)
    clock = np.arange(*np.interp([0, case.end_m + AROUND_M], drive.metres, drive.seconds))
    come = np.interp(clock, drive.seconds, drive.metres)
    first, end = np.searchsorted(come, [case.start_m, case.end_m], "right").tolist()
    if case.start_m == case.end_m:
        come, end = np.insert(come, first, [case.start_m] * STANDING_S), first + STANDING_S
    journey, errors = journey_along(drive, come, chance), drifting(len(come), NOISE_M, 10, chance)
    errors[first:end] = 0
    journey.positions[:] = moved(journey.positions, errors)
    fault(journey, slice(first, end), chance)
    navigator = pr.Navigator.along(case.roads, case.route)
    return [navigator.update(fix) for fix in journey.fixes(has_motion)]


def is_calm(told: list[pr.Guidance]) -> bool:
    return not any(one.rerouted or one.status == "off route" for one in told)


def stretches_with(kind: int, route: pr.Route) -> Iterator[tuple[float, float]]:
    """Yield where each of a route's ferries or tunnels begins and ends."""
    stretches = route.legs[0].stretches
    is_kind = terms_of(route).overlay.rules["flags"][stretches["rule"]] & kind != 0
    at_m = np.append(0, stretches["length_dm"].cumsum()) / 10
    edges = at_m[np.diff(is_kind, prepend=False, append=False)].tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def case_around(roads: pr.Roads, route: pr.Route, start_m: float, end_m: float) -> Case:
    """Return a case on a route that begins only shortly before its part."""
    drive, first_m = Drive.along(route), max(0, start_m - AROUND_M)
    come = np.arange(first_m, min(end_m + AROUND_M, drive.metres[-1]), 10)
    trace = journey_along(drive, come, np.random.default_rng(0)).fixes(has_motion=True)
    (shorter,) = roads.match(trace).routes
    return Case(roads, shorter, start_m - first_m, end_m - first_m)


def cases_on(
    roads: pr.Roads, pairs: list[tuple[pr.Point, pr.Point]], count: int
) -> dict[str, list[Case]]:
    """Return places to stand at, and each different ferry and tunnel, on some routes."""
    routes, chance = list(trips(roads, pairs)), np.random.default_rng(1)
    spots = [(route, chance.uniform(0.1, 0.9) * route.distance_m) for route in routes[:count]]
    cases = {"standing": [case_around(roads, route, at_m, at_m) for route, at_m in spots]}
    tunnels = {
        round(end_m - start_m): (route, start_m, end_m)
        for route in routes
        for start_m, end_m in stretches_with(TUNNEL, route)
        if end_m - start_m >= SHORTEST_TUNNEL_M and start_m > 100 and end_m < route.distance_m - 100
    }
    ferries = {
        round(start_m - end_m): (route, start_m, end_m)
        for route in roads.routes(pairs)
        for start_m, end_m in stretches_with(FERRY, route)
        if start_m > AROUND_M and end_m < route.distance_m - AROUND_M
    }
    cases["ferries"] = [Case(roads, *one) for one in ferries.values()]
    return cases | {"tunnels": [case_around(roads, *one) for one in tunnels.values()]}


def row_of(kind: str, cases: list[Case], count: int) -> Cells:
    chance, rerouted = np.random.default_rng(2), 0
    ways = cycle(product(FAULTS[kind].values(), (True, False)))
    for at, (fault, has_motion) in enumerate(islice(ways, count)):
        case = cases[at if len(cases) >= count else chance.integers(len(cases))]
        rerouted += not is_calm(guidance_through(case, fault, has_motion, chance))
    return {"Places": min(len(cases), count), "Reroutes": f"{rerouted} in {count} cases"}


def measure(bench: Bench) -> Blocks:
    count, cases = bench.size(16, 100), {kind: list[Case]() for kind in FAULTS}
    with contextlib.ExitStack() as stack:
        for source in bench.extracts:
            roads = stack.enter_context(
                pr.open(path := street_map(bench, source).copy(bench, "car"))
            )
            pairs, each = routable_pairs(path, 5 * count), -(-count // len(bench.extracts))
            for kind, found in cases_on(roads, pairs, each).items():
                cases[kind] += found
        rows = {
            kind.capitalize(): row_of(kind, some, count) for kind, some in cases.items() if some
        }
    yield "table", by_rows(rows)
