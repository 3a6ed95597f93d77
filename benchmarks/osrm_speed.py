"""Building, customizing and routing beside OSRM's MLD, in one run.

Needs Python 3.12 or later and `pip install --only-binary :all: osrm-bindings`.
"""

import statistics
import tempfile
from pathlib import Path

import osrm

import pocketroute as pr
from benchmarks.common import Usage, cpu_seconds, medians, parser_for, pocketroute, usage_of
from benchmarks.osrm_routes import recorded

OSRM = Path(osrm.__file__).parent
ROUNDS = 5


def run_osrm(program: str, *arguments: object) -> Usage:
    return usage_of(OSRM / "bin" / f"osrm-{program}", *arguments)


def compare_builds(extract: Path, folder: Path) -> None:
    pr.build(extract, folder / "warm")  # so that no timed run compiles kernels
    ours = pocketroute("build", extract, "-o", folder / "ours")
    profile = OSRM / "share" / "profiles" / "car.lua"
    theirs = (
        run_osrm("extract", "-p", profile, "-o", folder / "map", extract),
        run_osrm("partition", folder / "map.osrm"),
    )
    print(
        f"  build: ours {ours.seconds:.1f} s ({ours.cpu_seconds:.1f} CPU s), OSRM extract and "
        f"partition {sum(one.seconds for one in theirs):.1f} s "
        f"({sum(one.cpu_seconds for one in theirs):.1f} CPU s)"
    )


def compare_customizations(roads: pr.Roads, folder: Path) -> None:
    turns = [
        (
            run_osrm("customize", "-t", 1, folder / "map.osrm").cpu_seconds,
            cpu_seconds(lambda: roads.customize("car", threads=1)),
        )
        for _ in range(2 * ROUNDS)
    ]
    theirs, ours = map(statistics.median, zip(*turns, strict=True))
    print(
        f"  car customization: ours {1e3 * ours:.0f} ms, osrm-customize {1e3 * theirs:.0f} ms, "
        f"{theirs / ours:.1f} times as fast"
    )


def compare_routes(
    roads: pr.Roads, folder: Path, pairs: list[tuple[pr.Point, pr.Point]], as_objects: bool
) -> None:
    """Both give distance, duration and the whole geometry: in their compact form, an array and
    an encoded polyline, or as a Python object for each point. Other pairs warm the caches."""
    engine = osrm.OSRM(
        storage_config=str(folder / "map.osrm"), algorithm="MLD", use_shared_memory=False
    )
    options = {"overview": "full"} | ({"geometries": "geojson"} if as_objects else {})

    def theirs(pairs: list[tuple[pr.Point, pr.Point]]) -> None:
        for start, end in pairs:
            asked = osrm.RouteParameters(coordinates=[start[::-1], end[::-1]], **options)
            route = engine.Route(asked)["routes"][0]
            _ = route["distance"], route["duration"], route["geometry"]
            _ = as_objects and list(route["geometry"]["coordinates"])

    def ours(pairs: list[tuple[pr.Point, pr.Point]]) -> None:
        for start, end in pairs:
            route = roads.route(start, end)
            _ = route.distance_m, route.duration_s, route.geometry
            _ = as_objects and list(route.geometry)

    starts, ends = zip(*pairs, strict=True)
    others = [
        pair for shift in (1, 2) for pair in zip(starts, ends[shift:] + ends[:shift], strict=True)
    ]
    theirs(others)
    ours(others)
    times = medians({"ours": lambda: ours(pairs), "theirs": lambda: theirs(pairs)}, ROUNDS)
    print(
        f"  warm route{', points as objects' * as_objects}: "
        f"ours {1e3 * times['ours'] / len(pairs):.2f} ms, OSRM "
        f"{1e3 * times['theirs'] / len(pairs):.2f} ms, ratio {times['ours'] / times['theirs']:.2f}"
    )


def count_cold_bytes(path: Path, pairs: list[tuple[pr.Point, pr.Point]]) -> None:
    sizes = []
    with pr.open(path) as roads:
        for start, end in pairs:
            roads.drop_caches()
            before = roads.io
            _ = roads.route(start, end).geometry
            sizes.append((roads.io - before).bytes)
    print(f"  cold route with geometry: {statistics.mean(sizes) / 1e3:.0f} kB read")


def main() -> None:
    data = parser_for(__doc__).parse_args().data
    for name in ("porto", "malta-2018"):
        print(name)
        pairs = [row[:2] for row in recorded(data, name)]
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            compare_builds(data / "osm" / f"{name}.osm.pbf", folder)
            with pr.open(folder / "ours", cache="64M") as roads:
                compare_customizations(roads, folder)
                for as_objects in (False, True):
                    compare_routes(roads, folder, pairs, as_objects)
            count_cold_bytes(folder / "ours", pairs)


if __name__ == "__main__":
    main()
