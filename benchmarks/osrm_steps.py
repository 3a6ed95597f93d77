"""Our steps beside OSRM's, on routes that pass the very same nodes in both.

Needs what `benchmarks.osrm_speed` needs. Both engines route between random places, and then again
between the ends of the longest run of nodes that their routes share.
"""

import difflib
import itertools
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import osrm

import pocketroute as pr
from benchmarks.common import parser_for
from benchmarks.osrm_speed import pairs_among, prepare

MAPS = ("malta-2018", "porto", "rhein-neckar", "harrisburg", "london")
FEWEST_NODES = 20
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
    ends: tuple[pr.Point, pr.Point]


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


def their_route(engine: osrm.OSRM, ends: tuple[pr.Point, pr.Point]) -> tuple[dict, list[int]]:
    """Return OSRM's one leg, and its nodes between the ends."""
    places = [end[::-1] for end in ends]
    asked = osrm.RouteParameters(coordinates=places, steps=True, annotations=["nodes"])
    leg = engine.Route(asked)["routes"][0]["legs"][0]
    return leg, [int(node) for node in leg["annotation"]["nodes"]][1:-1]


def middle(line: list[pr.Point], at: int) -> pr.Point:
    return pr.Point(*((one + other) / 2 for one, other in zip(*line[at : at + 2], strict=True)))


def same_paths(folder: Path) -> Iterator[tuple[pr.Route, list[Told], tuple[pr.Point, pr.Point]]]:
    """Yield a route of ours, OSRM's steps along the same nodes, and the ends."""
    path = str(folder / "map.osrm")
    engine = osrm.OSRM(storage_config=path, algorithm="MLD", use_shared_memory=False)
    with pr.open(folder / "ours") as roads:
        for ends in pairs_among(folder, engine):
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
    count["theirs"] += len(theirs)
    count["theirs without leaving"] += sum(step.type not in LEAVING for step in theirs)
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


def report(name: str, count: Counter[str]) -> None:
    def share(kind: str) -> str:
        return f"{100 * count[f'same {kind}'] / max(count[kind], 1):.1f}% of {count[kind]}"

    print(
        f"{name}: {count['metres'] / count['routes'] / 1000:.1f} km a route; side {share('side')}; "
        f"large turns told {share('turn')}; exits {share('exit')}; steps {count['ours']}, "
        f"OSRM {count['theirs']} ({count['theirs without leaving']} without leaving roundabouts)"
    )


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--maps", nargs="+", default=MAPS)
    parser.add_argument("--routes", type=int, default=500)
    parser.add_argument("--worst", type=int, default=0, help="list so many differences for a map")
    options, total = parser.parse_args(), Counter[str]()
    for name in options.maps:
        prepare(options.data / "osm" / f"{name}.osm.pbf", folder := options.work / f"osrm-{name}")
        count, met, example = Counter[str](), Counter[tuple[str, pr.Point]](), {}
        for route, theirs, ends in itertools.islice(same_paths(folder), options.routes):
            count.update(routes=1, metres=round(route.distance_m))
            for kind, step in compare(ours := our_steps(route), theirs, count):
                near = [one for one in ours if abs(one.at_m - step.at_m) < 4 * NEAR_M]
                met[kind, step.place] += 1
                example.setdefault((kind, step.place), Difference(kind, step, near, ends))
        report(name, count)
        total += count
        for key, times in met.most_common(options.worst):
            kind, step, near, ends = example[key]
            start, end = (f"{lat:.7f},{lon:.7f}" for lat, lon in ends)
            print(f"  {times} x {kind} at {step.place.lat},{step.place.lon}, {start} to {end}")
            print(f"    OSRM: {step}\n    ours: {'; '.join(map(str, near))}")
    report("all", total)


if __name__ == "__main__":
    main()
