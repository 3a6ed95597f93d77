"""How time and a command's memory are taken."""

import compileall
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

from pocketroute.native.libraries import LIBRARIES, ROOT
from pocketroute.native.loader import load
from pocketroute.shadowing import ENGINE_PACKAGES


def seconds_of(work: Callable[..., object], *arguments: object, **named: object) -> float:
    """Return the time on the clock that a call takes."""
    start = time.perf_counter()
    work(*arguments, **named)
    return time.perf_counter() - start


def command_seconds(*command: object) -> float:
    """Return the time on the clock that a command takes."""
    return seconds_of(subprocess.run, list(map(str, command)), check=True, capture_output=True)


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def medians(contenders: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Return each contender's median CPU seconds. They take turns, to meet the same machine."""
    times = [{name: cpu_seconds(work) for name, work in contenders.items()} for _ in range(rounds)]
    return {name: statistics.median(one[name] for one in times) for name in contenders}


class Usage(NamedTuple):
    """The time and the memory that a command took."""

    seconds: float
    cpu_seconds: float  # of the process and those it started
    peak_bytes: float  # of the largest of them


def usage_of(*command: object) -> Usage:
    """Run a command, silently unless it fails, and say what it took."""
    start, words = time.perf_counter(), [str(word) for word in command]
    # A small go-between: a child inherits the peak memory of whoever starts it.
    script = (
        "import resource, subprocess, sys;"
        "done = subprocess.run(sys.argv[1:], capture_output=True, text=True);"
        "done.returncode and sys.exit(done.stdout[-999:] + done.stderr[-999:]);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss * 1024)"
    )
    output = subprocess.check_output([sys.executable, "-S", "-c", script, *words], text=True)
    return Usage(time.perf_counter() - start, *map(float, output.split()))


def prepare_kernels() -> None:
    """Compile the kernels and the packages' bytecode, so that nothing that is timed has to."""
    load(*LIBRARIES)
    for package in ("pocketroute", *ENGINE_PACKAGES):
        compileall.compile_dir(ROOT / package, quiet=1)


def pocketroute(*arguments: object) -> Usage:
    return usage_of(sys.executable, "-m", "pocketroute", *arguments)
