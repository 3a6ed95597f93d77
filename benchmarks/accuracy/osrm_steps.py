"""Our routes and steps beside OSRM's. Steps are compared on routes that pass the very same nodes.

Both engines route between random places, and then again between the ends of the longest run of
nodes that their routes share. The commonest differences go into a file in the work folder.
"""

import difflib
import itertools
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import osrm

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import street_map
from benchmarks.support.osrm_maps import engines_for, route_request, shared_pairs
from benchmarks.support.pages import Cells, by_rows
from benchmarks.support.places import Pair

FEWEST_NODES, WORST = 20, 20
NEAR_M, SAME_PLACE_M, LARGE_TURN = 30, 10, 60
ENTERING = ("roundabout", "rotary", "roundabout turn")
LEAVING = ("exit roundabout", "exit rotary")  # OSRM's second step for a roundabout


class Told(NamedTuple):
    """A step of either engine."""

    at_m: float  # from the start
    type: str
    modifier: str
    exit: int | None
    angle: int
    name: str
    place: pr.Point

    def side(self) -> str | None:
        """Return `left` or `right`, if the step tells a driver to go to a side."""
        side = self.modifier.rpartition(" ")[2]
        is_order = self.type not in (*ENTERING, *LEAVING, "new name")
        return side if is_order and side in ("left", "right") else None

    def __str__(self) -> str:
        words = self.at_m and f"{self.at_m:.0f} m", self.type, self.modifier, self.exit, self.name
        return " ".join(str(word) for word in words if word) + f" ({self.angle:+}°)"


class Difference(NamedTuple):
    """A step of OSRM's that ours do not agree with."""

    kind: str
    theirs: Told
    ours: list[Told]  # those near it
    ends: Pair


def turn(before: int, after: int) -> int:
    return (after - before + 180) % 360 - 180


def our_steps(route: pr.Route) -> list[Told]:
    starts = itertools.accumulate(step.distance_m for step in route.steps)
    return [
        Told(
            *(at_m, step.type, step.modifier or "", step.exit),
            *(turn(step.bearing_before, step.bearing_after), step.name, step.location),
        )
        for at_m, step in zip(starts, route.steps[1:-1], strict=False)
    ]


def their_steps(leg: dict, scale: float) -> list[Told]:
    steps, told = list(leg["steps"]), []
    starts = itertools.accumulate(step["distance"] * scale for step in steps)
    for at_m, step in zip(starts, steps[1:-1], strict=False):
        move = {key: step["maneuver"][key] for key in step["maneuver"]}
        angle = turn(int(move["bearing_before"]), int(move["bearing_after"]))
        said = move["type"], move.get("modifier", ""), int(move.get("exit", 0)) or None
        told.append(Told(at_m, *said, angle, step["name"], pr.Point(*list(move["location"])[::-1])))
    return told


def their_route(engine: osrm.OSRM, ends: Pair) -> tuple[dict, list[int]]:
    """Return OSRM's one leg, and its nodes between the ends."""
    asked = route_request(ends, steps=True, annotations=["nodes"])
    leg = engine.Route(asked)["routes"][0]["legs"][0]
    return leg, [int(node) for node in leg["annotation"]["nodes"]][1:-1]


def middle(line: list[pr.Point], at: int) -> pr.Point:
    return pr.Point(*((one + other) / 2 for one, other in zip(*line[at : at + 2], strict=True)))


def same_paths(
    roads: pr.Roads, engine: osrm.OSRM, pairs: Iterable[Pair]
) -> Iterator[tuple[pr.Route, list[Told], Pair]]:
    """Yield a route of ours, OSRM's steps along the same nodes, and the ends."""
    for ends in pairs:
        route, (_, nodes) = roads.route(*ends), their_route(engine, ends)
        matcher = difflib.SequenceMatcher(None, route.nodes, nodes, autojunk=False)
        first, _, count = matcher.find_longest_match()
        if count >= FEWEST_NODES:
            line = list(route.geometry)
            shared = middle(line, first + 1), middle(line, first + count - 3)
            route, (leg, nodes) = roads.route(*shared), their_route(engine, shared)
            if route.nodes == nodes:
                yield route, their_steps(leg, route.distance_m / leg["distance"]), shared


def compare(
    ours: list[Told],
    theirs: list[Told],
    count: Counter[str],
) -> Iterator[tuple[str, Told]]:
    """Count what one route's steps agree in, and yield those of OSRM's that differ."""
    count["ours"] += len(ours)
    count["theirs"] += sum(step.type not in LEAVING for step in theirs)
    for step in theirs:
        if step.type in LEAVING:
            continue
        nearest = min(ours, key=lambda one: abs(one.at_m - step.at_m), default=None)
        metres = abs(nearest.at_m - step.at_m) if nearest else NEAR_M + 1
        checks = {}
        if abs(step.angle) >= LARGE_TURN:
            checks["turn"] = metres <= NEAR_M
        if metres <= SAME_PLACE_M and step.side() and nearest.side():
            checks["side"] = step.side() == nearest.side()
        if metres <= SAME_PLACE_M and step.exit and nearest.exit:
            checks["exit"] = step.exit == nearest.exit
        for kind, agrees in checks.items():
            count[kind] += 1
            count[f"same {kind}"] += agrees
            if not agrees:
                yield kind, step


def steps_row(count: Counter[str]) -> Cells:
    heads = {"side": "Same side", "turn": "Large turns told", "exit": "Same exit"}
    cells = {
        head: f"{count[f'same {kind}'] / count[kind]:.1%} of {count[kind]:,}" if count[kind] else ""
        for kind, head in heads.items()
    }
    return cells | {"Our steps / OSRM's": f"{count['ours'] / max(count['theirs'], 1):.2f}"}


def totals_row(roads: pr.Roads, engine: osrm.OSRM, pairs: Iterable[Pair]) -> Cells:
    distances, durations = [], []
    for pair in pairs:
        ours, (theirs, _) = roads.route(*pair), their_route(engine, pair)
        if theirs["duration"] and theirs["distance"]:
            distances.append(ours.distance_m / theirs["distance"])
            durations.append(ours.duration_s / theirs["duration"])
    return {
        "Routes": len(distances),
        "Distance within 10%": f"{statistics.mean(abs(x - 1) <= 0.1 for x in distances):.1%}",
        "Our duration / OSRM's, the median": f"{statistics.median(durations):.2f}",
    }


def differences_in(
    routes: Iterable[tuple[pr.Route, list[Told], Pair]], count: Counter[str]
) -> Iterator[str]:
    """Count what the routes' steps agree in, and describe their commonest differences."""
    met, example = Counter[tuple[str, pr.Point]](), {}
    for route, theirs, ends in routes:
        for kind, step in compare(ours := our_steps(route), theirs, count):
            near = [one for one in ours if abs(one.at_m - step.at_m) < 4 * NEAR_M]
            met[kind, step.place] += 1
            example.setdefault((kind, step.place), Difference(kind, step, near, ends))
    for key, times in met.most_common(WORST):
        kind, step, near, ends = example[key]
        start, end = (f"{lat:.7f},{lon:.7f}" for lat, lon in ends)
        yield f"{times} x {kind} at {step.place.lat},{step.place.lon}, {start} to {end}"
        yield f"    OSRM: {step}\n    ours: {'; '.join(map(str, near))}"


def measure(bench: Bench) -> Blocks:
    totals, steps, lines, wanted = {}, {}, [], bench.size(100, 500)
    for source in bench.extracts:
        path, count = street_map(bench, source).copy(bench, "car"), Counter[str]()
        engine = (engines := engines_for(bench, source))["MLD"]
        pairs = list(itertools.islice(shared_pairs(path, engines), 10 * wanted))
        with pr.open(path, "64M") as roads:
            totals[source.name] = totals_row(roads, engine, pairs[:wanted])
            routes = itertools.islice(same_paths(roads, engine, pairs), wanted)
            lines += [source.name, *differences_in(routes, count)]
        steps[source.name] = steps_row(count)
    (bench.work / "steps.txt").write_text("\n".join(lines), "utf-8")
    yield "routes", by_rows(totals)
    yield "steps", by_rows(steps)
