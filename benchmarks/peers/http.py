"""Our server beside OSRM's: routes with steps over HTTP, as `wrk` asks for them."""

import contextlib
import itertools
import statistics
import subprocess
from pathlib import Path

from benchmarks.support.bench import Bench, Blocks, Source, need_programs
from benchmarks.support.maps import street_map
from benchmarks.support.memory import resident_bytes
from benchmarks.support.osrm_maps import (
    engines_for,
    osrm_map,
    osrm_routed,
    shared_pairs,
)
from benchmarks.support.pages import Cells, by_rows, size, verdict
from benchmarks.support.servers import path_of, served

CLIENTS, TURNS, PATHS = 8, 3, 6000
QUERY = "steps=true&overview=full&geometries=polyline6"
EACH_IN_TURN = """
local paths, at = {}, 0
for line in io.lines("paths") do paths[#paths + 1] = line end
request = function() at = at % #paths + 1; return wrk.format("GET", paths[at]) end
"""


def answers_a_second(port: int, folder: Path, seconds: int) -> float:
    command = ["wrk", "-t1", f"-c{CLIENTS}", f"-d{seconds}s", "-s", "ask.lua"]
    report = subprocess.check_output([*command, f"http://127.0.0.1:{port}"], cwd=folder, text=True)
    if "Non-2xx" in report:
        raise RuntimeError(report)
    return float(report.partition("Requests/sec:")[2].split()[0])


def rows_for(bench: Bench, source: Source) -> dict[str, Cells]:
    path, engines = street_map(bench, source).copy(bench, "car"), engines_for(bench, source)
    pairs, turns = shared_pairs(path, engines), []
    (bench.scratch / "ask.lua").write_text(EACH_IN_TURN)
    with contextlib.ExitStack() as stack:
        servers = {"pocketroute": stack.enter_context(served(path))}
        for name in engines:
            theirs = osrm_routed(osrm_map(bench, source, name), name)
            servers[f"OSRM's {name}"] = stack.enter_context(theirs)
        for _ in range(TURNS):
            paths = (path_of("route", pair, QUERY) for pair in itertools.islice(pairs, PATHS))
            (bench.scratch / "paths").write_text("\n".join(paths))
            seconds = bench.size(1, 4)
            turns.append([answers_a_second(x, bench.scratch, seconds) for _, x in servers.values()])
        peaks = [resident_bytes(pid, "VmHWM") for pid, _ in servers.values()]
    rates = list(map(statistics.median, zip(*turns, strict=True)))
    speed = [f"{rates[0]:,.0f}", *(f"{x:,.0f}; we are {verdict(x, rates[0])}" for x in rates[1:])]
    memory = [size(peaks[0])]
    memory += [f"{size(x)}; we are {verdict(peaks[0], x, 'smaller', 'larger')}" for x in peaks[1:]]
    return {
        f"Answers a second: {source.name}": dict(zip(servers, speed, strict=True)),
        f"Peak memory: {source.name}": dict(zip(servers, memory, strict=True)),
    }


def measure(bench: Bench) -> Blocks:
    need_programs("wrk")
    rows = [row for source in bench.extracts for row in rows_for(bench, source).items()]
    yield "table", by_rows(dict(rows[::2] + rows[1::2]))
