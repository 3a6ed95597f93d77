"""The commands with little address space: each one's exit status under `ulimit -v`, and the most
that it reserved. Linux."""

import re
import resource
import subprocess
import sys
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import smallest_extract, workload_of
from benchmarks.support.pages import by_columns, size
from benchmarks.support.workloads import Workload

# The command, started as `python -m pocketroute` is, and then its peak on the last line.
WITH_PEAK = """
import atexit, runpy, sys
peak = lambda: next(line for line in open("/proc/self/status") if line.startswith("VmPeak"))
atexit.register(lambda: sys.stderr.write(peak()))
sys.orig_argv[-len(sys.argv)], sys.argv[0] = "pocketroute", "-m"
runpy.run_module("pocketroute", run_name="__main__")
"""
CLIENTS, LIMIT_KIB = 8, 400_000
SHOWN = "route", "avoid", "customize", "table", "build", "serve", "contract", "trees", "landmarks"


class Outcome(NamedTuple):
    """How a command ended."""

    status: int
    output: bytes
    messages: str
    peak_bytes: int


def ask_everything(url: str, workload: Workload) -> bytes:
    """Ask a server for routes, a table and a match from several clients, and join the answers."""
    line = [f"{point.lon},{point.lat}" for point in workload.trace]
    ends, some = f"{line[0]};{line[-1]}", ";".join(line[:30])
    paths = [f"route/v1/car/{ends}?{asked}" for asked in ("steps=true", "alternatives=2")]
    paths += [f"table/v1/car/{some}", f"match/v1/car/{some}"]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def get(path: str) -> bytes:
        with direct.open(url + path) as answer:
            return answer.read()

    with ThreadPoolExecutor(CLIENTS) as clients:
        return b"".join(clients.map(get, paths * CLIENTS))


def run_limited(workload: Workload, name: str, folder: Path, limits: dict[int, int]) -> Outcome:
    """Run a workload's command in a fresh copy, under some of `resource`'s limits."""

    def limit() -> None:
        for kind, most in limits.items():
            resource.setrlimit(kind, (most, most))

    with subprocess.Popen(
        [sys.executable, "-B", "-c", WITH_PEAK, *workload.commands()[name]],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=limit,
        **workload.copy_to(folder),
    ) as process:
        answers = said = b""
        if name == "serve":
            try:
                for line in process.stderr:
                    said += line
                    if url := re.search(rb"http://\S+", line):
                        answers = ask_everything(url[0].decode(), workload)
                        break
            finally:
                process.terminate()
        output, rest = process.communicate()
    messages, _, peak = (said + rest).decode().partition("VmPeak:")
    peak_bytes = int(peak.split()[0]) * 1024 if peak else 0
    return Outcome(process.returncode, output + answers, messages, peak_bytes)


def measure(bench: Bench) -> Blocks:
    workload, limits = workload_of(bench), {resource.RLIMIT_AS: 1024 * LIMIT_KIB}
    names = bench.size(SHOWN, workload.commands())
    done = {name: run_limited(workload, name, bench.scratch / "copy", limits) for name in names}
    failed = [name for name in names if done[name].status]
    cells = {
        f"Commands that end well under `ulimit -v {LIMIT_KIB}`": f"{len(done) - len(failed)} of "
        f"{len(done)}{'; not ' * bool(failed)}{', '.join(failed)}"
    }
    for name in SHOWN:
        cells[f"`{'route --' * (name == 'avoid')}{name}` reserves"] = size(done[name].peak_bytes)
    yield "table", by_columns({smallest_extract(bench).name: cells})
