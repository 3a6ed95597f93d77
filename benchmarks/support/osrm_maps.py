"""OSRM's maps, its engine and its server, with its own profile for cars."""

import contextlib
import itertools
import random
import shutil
import socket
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import osrm

import pocketroute as pr
from benchmarks.support.bench import Bench, Missing, Source
from benchmarks.support.places import TRIES, Pair, places_on
from benchmarks.support.timing import Usage, usage_of

OSRM = Path(osrm.__file__).parent
ALGORITHMS = {"MLD": ("partition", "customize"), "CH": ("contract",)}  # and what each must run
PLACES = 1000


def run_osrm(program: str, *arguments: object) -> Usage:
    return usage_of(OSRM / "bin" / f"osrm-{program}", *arguments)


def extract(source: Source, folder: Path) -> Usage:
    """Read an extract into `folder`, as `map.osrm`."""
    folder.mkdir(parents=True, exist_ok=True)
    profile = OSRM / "share" / "profiles" / "car.lua"
    try:
        return run_osrm("extract", "-p", profile, "-o", folder / "map", source.path)
    except subprocess.CalledProcessError:
        raise Missing(f"extracts that OSRM reads, and it refused {source.name}") from None


def prepare(source: Source, folder: Path, algorithm: str) -> Path:
    """Make OSRM's map for one of its algorithms in a folder."""
    extract(source, folder)
    for step in ALGORITHMS[algorithm]:
        run_osrm(step, folder / "map.osrm")
    return folder / "map.osrm"


def osrm_map(bench: Bench, source: Source, algorithm: str) -> Path:
    """Return OSRM's map for one of its algorithms, which is prepared once."""
    folder = bench.maps / f"{source.key}-{algorithm}"
    if not folder.exists():
        prepare(source, unfinished := bench.scratch / folder.name, algorithm)
        bench.maps.mkdir(exist_ok=True)
        shutil.move(unfinished, folder)
    return folder / "map.osrm"


def engines_for(bench: Bench, source: Source) -> dict[str, osrm.OSRM]:
    return {
        name: osrm.OSRM(
            storage_config=str(osrm_map(bench, source, name)),
            algorithm=name,
            use_shared_memory=False,
        )
        for name in ALGORITHMS
    }


def route_request(pair: Pair, **options: object) -> osrm.RouteParameters:
    return osrm.RouteParameters(coordinates=[place[::-1] for place in pair], **options)


def shared_places(path: Path, engine: osrm.OSRM) -> list[pr.Point]:
    """Return random places near roads, each of which both engines can reach and leave."""
    with pr.open(path, "64M") as roads:

        def are_joined(hub: pr.Point, place: pr.Point) -> bool:
            with contextlib.suppress(pr.NoRoute, RuntimeError):
                for pair in (hub, place), (place, hub):
                    _ = engine.Route(route_request(pair)), roads.cost(*pair)
                return True
            return False

        places = itertools.islice(places_on(path), TRIES * PLACES)
        some = list(itertools.islice(places, 20))
        hub = max(some, key=lambda one: sum(are_joined(one, other) for other in some))
        return list(itertools.islice((x for x in places if are_joined(hub, x)), PLACES))


def shared_pairs(path: Path, engines: dict[str, osrm.OSRM]) -> Iterator[Pair]:
    """Yield random pairs of `shared_places`, but for the few that OSRM finds no route for."""
    chance, places = random.Random(1), shared_places(path, engines["MLD"])
    while True:
        pair = chance.choice(places), chance.choice(places)
        with contextlib.suppress(RuntimeError):
            for engine in engines.values():
                engine.Route(route_request(pair, overview="false"))
            yield pair


@contextlib.contextmanager
def osrm_routed(path: Path, algorithm: str) -> Iterator[tuple[int, int]]:
    """Run OSRM's server on two threads, and give its process id and its port."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = ["-a", algorithm, "-i", "127.0.0.1", "-p", str(port), "-t", "2", "-l", "ERROR"]
    command = [OSRM / "bin" / "osrm-routed", *options, path]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.1)
            yield server.pid, port
        finally:
            server.terminate()
