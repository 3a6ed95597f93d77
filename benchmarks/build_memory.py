"""Building tiled Porto within a budget: the memory, the disk, the time and the cut.

The build is first refused, to see what it asks for. `--before` is a checkout of another version,
which builds the same extract in the same run. `--tenfold` adds a map of about Germany's size; it
needs 30 GB of disk, and half an hour the first time. This reads /proc, so it is for Linux.
"""

import argparse
import contextlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pocketroute as pr
from benchmarks.common import parser_for
from benchmarks.large_maps import tiled_extract
from pocketroute.native.libraries import ROOT

SAMPLE_SECONDS = 0.05
TOO_LITTLE = "200M"


class Build(NamedTuple):
    """What a build took and gave."""

    seconds: float
    cpu_seconds: float
    peak_mb: float  # of the process and its children together
    spool_mb: float
    cut_arcs: int  # on level 1

    def over(self, other: "Build") -> str:
        wall, cpu = self.seconds / other.seconds, self.cpu_seconds / other.cpu_seconds
        return f"time {wall:.2f} (CPU {cpu:.2f})"

    def __str__(self) -> str:
        return (
            f"{self.seconds:.0f} s ({self.cpu_seconds:.0f} CPU s), {self.peak_mb:,.0f} MB, "
            f"{self.spool_mb:,.0f} MB of spools, {self.cut_arcs:,} cut arcs"
        )


def resident_bytes(pid: int) -> int:
    """Return the resident memory of a process and of all that it has started."""
    with contextlib.suppress(OSError):
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        command = Path(f"/proc/{pid}/cmdline").read_bytes()
        # Between fork and exec a child is its parent's memory under another number.
        started = (x for x in children if Path(f"/proc/{x}/cmdline").read_bytes() != command)
        return own + sum(resident_bytes(int(child)) for child in started)
    return 0


def spooled_bytes(pid: int) -> int:
    """Return the size of a process's open files that have no name."""
    with contextlib.suppress(OSError):
        files = [path.stat() for path in Path(f"/proc/{pid}/fd").iterdir()]
        return sum(file.st_size for file in files if not file.st_nlink)
    return 0


def command_for(extract: Path, path: Path, *options: str) -> list[object]:
    return [sys.executable, "-m", "pocketroute", "build", extract, "-o", path, *options]


def build(checkout: Path, extract: Path, path: Path, *options: str) -> Build:
    shutil.rmtree(path, ignore_errors=True)
    start, peak, spooled = time.perf_counter(), 0, 0
    command = command_for(extract, path, *options)
    child = subprocess.Popen(command, cwd=checkout, stderr=subprocess.DEVNULL)
    while not (ended := os.wait4(child.pid, os.WNOHANG))[0]:
        peak = max(peak, resident_bytes(child.pid))
        spooled = max(spooled, spooled_bytes(child.pid))
        time.sleep(SAMPLE_SECONDS)
    seconds, child.returncode, used = time.perf_counter() - start, ended[1], ended[2]
    if child.returncode:
        sys.exit(f"this failed: {' '.join(map(str, command))}")
    with pr.open(path) as roads:
        cut_arcs = roads.info()["levels"][0]["cut_arcs"]
    peak = max(peak, 1024 * used.ru_maxrss)
    return Build(seconds, used.ru_utime + used.ru_stime, peak / 1e6, spooled / 1e6, cut_arcs)


def show_refusal(extract: Path, path: Path) -> None:
    start, command = time.perf_counter(), command_for(extract, path, "--memory", TOO_LITTLE)
    refusal = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stderr
    print(f"after {time.perf_counter() - start:.0f} s, {refusal.splitlines()[-1]}")


def within(options: argparse.Namespace, name: str, memory: str) -> Build:
    path = options.work / f"{name}-in-budget.map"
    done = build(ROOT, tiled_extract(options, name), path, "--memory", memory)
    print(f"{name} with --memory {memory}: {done}")
    return done


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--before", type=Path, metavar="CHECKOUT")
    parser.add_argument("--tenfold", action="store_true")
    options = parser.parse_args()
    options.work, options.data = options.work.resolve(), options.data.resolve()
    options.work.mkdir(parents=True, exist_ok=True)
    for checkout in filter(None, (ROOT, options.before)):  # so that no timed run compiles kernels
        build(checkout, options.data / "osm" / "monaco.osm.pbf", options.work / "warm.map")
    show_refusal(tiled_extract(options, "portos"), options.work / "refused.map")
    ours = within(options, "portos", "500M")
    if options.before:
        other = build(options.before, tiled_extract(options, "portos"), options.work / "before.map")
        print(f"  {options.before}: {other}")
        print(f"  ours over that: {ours.over(other)}, cut {ours.cut_arcs / other.cut_arcs:.3f}")
    if options.tenfold:
        large = within(options, "400-portos", "3G")
        print(f"  over portos: {large.over(ours)}")


if __name__ == "__main__":
    main()
