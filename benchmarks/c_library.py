"""The C library: its size, its memory, its first answer, and its warm routes beside OSRM's.

Needs `cc`, and what `benchmarks.osrm_speed` needs. The program is examples/c/route.c.
"""

import ctypes
import itertools
import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import osrm

import pocketroute as pr
from benchmarks import large_maps
from benchmarks.cold_routes import places_on
from benchmarks.common import parser_for
from benchmarks.osrm_speed import MAPS, WITH_STEPS, Asker, compare, pairs_among, prepare, theirs
from pocketroute.native.libraries import ROOT
from pocketroute.sdk.write import write_sdk

ROUTES, STARTS = 1000, 31
ACROSS_MALTA = "35.8989,14.5146", "35.9512,14.4150"


def through_ctypes(file: Path, folder: Path, cache: int) -> Asker:
    library, handle = ctypes.CDLL(str(file)), ctypes.c_void_p()
    options = (ctypes.c_size_t * 3)(3 * ctypes.sizeof(ctypes.c_size_t), 4 * cache, cache)
    if library.pr_open(bytes(folder), options, ctypes.byref(handle)):
        raise SystemExit(f"cannot open {folder}")

    def ask(start: pr.Point, end: pr.Point) -> int:
        places, text = (ctypes.c_double * 6)(*start, -1, *end, -1), ctypes.c_void_p()
        status = library.pr_route(
            handle, b"car", places, ctypes.c_size_t(2), None, ctypes.byref(text)
        )
        library.pr_free(text)
        return status == 0

    return ask


def report_memory(program: Path, folder: Path) -> None:
    """Print the program's own peak, read while it waits for more input."""
    with pr.open(folder) as roads:
        roads.customize("car")
    places, metres = places_on(folder, random.Random(1)), []
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(["stdbuf", "-oL", program, folder, "car"], text=True, **pipes) as process:
        while len(metres) < ROUTES:
            print(
                *(f"{lat},{lon}" for lat, lon in itertools.islice(places, 2)),
                file=process.stdin,
                flush=True,
            )
            if line := process.stdout.readline().strip():
                metres.append(json.loads(line)["routes"][0]["distance"])
        status = Path(f"/proc/{process.pid}/status").read_text()
    peak_mb = int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    mean_km = statistics.mean(metres) / 1000
    print(f"{ROUTES} routes of {mean_km:.0f} km on tiled Porto: {peak_mb:.1f} MB at the peak")


def wall_ms(*command: object) -> float:
    began = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
    return 1e3 * (time.perf_counter() - began)


def report_start(program: Path, folder: Path) -> None:
    turns = [
        (
            wall_ms(program, folder, "car", *ACROSS_MALTA),
            wall_ms(sys.executable, "-c", "import numpy"),
        )
        for _ in range(STARTS)
    ]
    ours, numpy = map(statistics.median, zip(*turns, strict=True))
    print(
        f"one route on Malta: {ours:.1f} ms, importing numpy {numpy:.0f}, ratio {ours / numpy:.3f}"
    )


def main() -> None:
    options = parser_for(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sdk, program = Path(scratch), Path(scratch, "route")
        write_sdk("linux-x86_64", sdk)
        shared, source = sdk / "lib" / "libpocketroute.so", ROOT / "examples" / "c" / "route.c"
        subprocess.run(
            [
                "cc",
                "-O2",
                source,
                "-I",
                sdk / "include",
                shared,
                f"-Wl,-rpath,{shared.parent}",
                "-o",
                program,
            ],
            check=True,
        )
        print(f"libpocketroute.so: {shared.stat().st_size / 1000:.0f} kB")
        for name in MAPS:
            print(name)
            prepare(
                options.data / "osm" / f"{name}.osm.pbf", folder := options.work / f"osrm-{name}"
            )
            engine = osrm.OSRM(
                storage_config=str(folder / "map.osrm"), algorithm="MLD", use_shared_memory=False
            )
            pairs, their_way = pairs_among(folder, engine), theirs(engine, **WITH_STEPS)
            for what, cache in ("default cache", 0), ("64M", 64 << 20):
                compare(
                    f"steps, {what}",
                    through_ctypes(shared, folder / "ours", cache),
                    their_way,
                    pairs,
                )
        report_start(program, options.work / "osrm-malta-2018" / "ours")
        report_memory(program, large_maps.tiled_porto(options))


if __name__ == "__main__":
    main()
