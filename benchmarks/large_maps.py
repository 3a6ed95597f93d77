"""The large maps, each built once into the work folder, and a fresh process's memory on them."""

import argparse
import json
import pickle
import subprocess
import sys
from pathlib import Path

from benchmarks.common import Usage, pocketroute
from benchmarks.tiling import tile

TILES = {"portos": (5, 8), "400-portos": (16, 25)}  # rows and columns
# Idle means kernels loaded, before `pr.open`. The peak is reset to there.
IDLE_SCRIPT = """
import pocketroute as pr
from pocketroute.native.libraries import DEVICE
from pocketroute.native.loader import load

def megabytes(key):
    with open("/proc/self/status") as lines:
        return next(int(line.split()[1]) for line in lines if line.startswith(key)) * 1024 / 1e6

load(DEVICE)
{setup}
with open("/proc/self/clear_refs", "w") as file:
    file.write("5")
idle = megabytes("VmRSS")
"""
MEMORY_SCRIPT = """
with pr.open({path!r}) as roads:
    {work}
print(idle, megabytes("VmHWM"))
"""


def built(path: Path, *arguments: object) -> Path:
    path.with_suffix(".json").write_text(json.dumps(pocketroute("build", *arguments, "-o", path)))
    return path


def build_usage(path: Path) -> Usage:
    return Usage(*json.loads(path.with_suffix(".json").read_text()))


def mosaic_file(options: argparse.Namespace, name: str, ending: str) -> Path:
    file = options.work / "data" / f"{name}{ending}"
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        tool = options.data.parent / "tools" / "mosaic.py"
        subprocess.run([sys.executable, tool, name, file.parent], check=True)
    return file


def mosaic(options: argparse.Namespace, name: str) -> Path:
    """Return the map `country` or `continent`, with the columns `time` and `distance`."""
    path = options.work / f"{name}.map"
    if path.exists():
        return path
    time, distance, positions = (
        mosaic_file(options, name, end) for end in ("-t.gr", "-d.gr", ".co")
    )
    return built(path, f"time={time}", f"distance={distance}", "--coordinates", positions)


def tiled_extract(options: argparse.Namespace, name: str) -> Path:
    """Return an extract of Porto repeated as `TILES` says."""
    extract = options.work / "data" / f"{name}.osm.pbf"
    if not extract.exists():
        extract.parent.mkdir(parents=True, exist_ok=True)
        tile(options.data / "osm" / "porto.osm.pbf", extract, *TILES[name])
    return extract


def tiled_porto(options: argparse.Namespace) -> Path:
    path = options.work / "portos.map"
    return path if path.exists() else built(path, tiled_extract(options, "portos"))


def memory_of(path: Path, work: str, setup: str = "") -> tuple[float, float]:
    """Return the megabytes above the idle process, and in all, of a line of code using `roads`."""
    script = IDLE_SCRIPT.format(setup=setup) + MEMORY_SCRIPT.format(path=str(path), work=work)
    done = subprocess.run(
        [sys.executable, "-"], input=script, text=True, stdout=subprocess.PIPE, check=True
    )
    idle, peak = map(float, done.stdout.split())
    return peak - idle, peak


def memory_of_routes(
    path: Path, metric: str, pairs: list[tuple[object, object]], read: str
) -> tuple[float, float]:
    # Not as source, since compiling a thousand pairs would take megabytes of its own.
    setup = f"import pickle\npairs = pickle.loads({pickle.dumps(pairs)!r})"
    return memory_of(path, f"for pair in pairs: roads.route(*pair, {metric!r}).{read}", setup)
