"""The C library: its size, its memory, its first answer, and its warm routes beside OSRM's.

The program is examples/c/route.c.
"""

import ctypes
import json
import platform
import statistics
import subprocess
import sys
from pathlib import Path

from benchmarks.peers.routes import WITH_STEPS, Asker, Rivals, comparison
from benchmarks.support.bench import Bench, Blocks, need_programs
from benchmarks.support.maps import TILED, large_street_map, street_map
from benchmarks.support.memory import resident_bytes
from benchmarks.support.osrm_maps import engines_for, shared_pairs
from benchmarks.support.pages import by_columns, by_rows, duration, size
from benchmarks.support.places import Pair, routable_pairs
from benchmarks.support.timing import command_seconds
from pocketroute.native.libraries import ROOT
from pocketroute.sdk.write import write_sdk

ROUTES, STARTS = 1000, 31
CACHES = {"With steps": 64 << 20, "With steps, 2 MB cache": 0}


def through_ctypes(file: Path, folder: Path, cache: int) -> Asker:
    library, handle = ctypes.CDLL(str(file)), ctypes.c_void_p()
    options = (ctypes.c_size_t * 3)(3 * ctypes.sizeof(ctypes.c_size_t), 4 * cache, cache)
    if library.pr_open(bytes(folder), options, ctypes.byref(handle)):
        raise RuntimeError(f"cannot open {folder}")

    def ask(pair: Pair) -> None:
        places, text = (ctypes.c_double * 6)(*pair[0], -1, *pair[1], -1), ctypes.c_void_p()
        if library.pr_route(handle, b"car", places, ctypes.c_size_t(2), None, ctypes.byref(text)):
            raise RuntimeError(f"no route for {pair}")
        library.pr_free(text)

    return ask


def words_of(pair: Pair) -> list[str]:
    return [f"{lat},{lon}" for lat, lon in pair]


def peak_bytes(program: Path, folder: Path) -> int:
    """Return the program's own peak over many routes, read while it waits for more input."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(["stdbuf", "-oL", program, folder, "car"], text=True, **pipes) as process:
        for pair in routable_pairs(folder, ROUTES):
            print(*words_of(pair), file=process.stdin, flush=True)
            _ = json.loads(process.stdout.readline())["routes"]
        return resident_bytes(process.pid, "VmHWM")


def measure(bench: Bench) -> Blocks:
    need_programs("cc", "stdbuf")
    sdk, program, rows = bench.scratch / "sdk", bench.scratch / "route", {}
    sources = bench.extracts
    write_sdk(f"linux-{platform.machine()}", sdk)
    shared, example = sdk / "lib" / "libpocketroute.so", ROOT / "examples" / "c" / "route.c"
    linking = shared, f"-Wl,-rpath,{shared.parent}", "-o", program
    subprocess.run(["cc", "-O2", example, "-I", sdk / "include", *linking], check=True)
    paths = [street_map(bench, source).copy(bench, "car") for source in sources]
    for source, path in zip(sources, paths, strict=True):
        engines = engines_for(bench, source)
        rivals = Rivals(engines, shared_pairs(path, engines))
        for name, cache in CACHES.items():
            seconds = rivals.seconds(through_ctypes(shared, path, cache), **WITH_STEPS)
            rows[name, source.name] = comparison(seconds)
    yield "routes", by_rows({f"{x}: {y.name}": rows[x, y.name] for x in CACHES for y in sources})
    commands = (
        (program, paths[0], "car", *words_of(routable_pairs(paths[0], 1)[0])),
        (sys.executable, "-c", "import numpy"),
    )
    turns = [[command_seconds(*command) for command in commands] for _ in range(STARTS)]
    ours, numpy = map(statistics.median, zip(*turns, strict=True))
    tiled = large_street_map(bench, TILED)
    facts = {
        "`libpocketroute.so`": size(shared.stat().st_size),
        f"The example's peak memory over {ROUTES:,} routes in {tiled.name}": size(
            peak_bytes(program, tiled.copy(bench, "car"))
        ),
        f"The example from start to end, with one route in {sources[0].name}": duration(ours),
        'For scale, `python -c "import numpy"`': duration(numpy),
    }
    yield "facts", by_columns({"": facts})
