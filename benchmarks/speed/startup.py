"""Whole commands from process start to printed result, beside `python -c "import numpy"`."""

import statistics
import sys

from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import street_map
from benchmarks.support.pages import by_rows, duration, size
from benchmarks.support.places import routable_pairs
from benchmarks.support.timing import command_seconds, usage_of

ROUNDS = 21


def measure(bench: Bench) -> Blocks:
    source, ours = bench.extracts[0], (sys.executable, "-m", "pocketroute")
    path = street_map(bench, source).copy(bench, "car")
    ends = [f"{lat},{lon}" for lat, lon in routable_pairs(path, 1)[0]]
    commands = {
        '`python -c "import numpy"`': (sys.executable, "-c", "import numpy"),
        f"`pocketroute route` in {source.name}": (*ours, "route", path, *ends),
        f"`pocketroute customize` for cars in {source.name}": (*ours, "customize", path, "car"),
    }
    turns = [{name: command_seconds(*x) for name, x in commands.items()} for _ in range(ROUNDS)]
    rows = {
        name: {
            "Time on the clock": duration(statistics.median(turn[name] for turn in turns)),
            "Peak memory": size(usage_of(*command).peak_bytes),
        }
        for name, command in commands.items()
    }
    yield "table", by_rows(rows)
