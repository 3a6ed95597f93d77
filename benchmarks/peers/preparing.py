"""Preparing a map for cars beside OSRM: whole commands on both sides, in CPU time."""

import shutil
import statistics
from collections.abc import Callable
from pathlib import Path

from benchmarks.support.bench import Bench, Blocks, Source
from benchmarks.support.osrm_maps import extract, run_osrm
from benchmarks.support.pages import Cells, by_rows, duration, size, verdict
from benchmarks.support.timing import Usage, pocketroute


def row_of(ours: list[Usage], theirs: list[Usage]) -> Cells:
    (_, our_s, our_peak), (_, their_s, their_peak) = (
        map(statistics.median, zip(*side, strict=True)) for side in (ours, theirs)
    )
    memory = verdict(our_peak, their_peak, "smaller", "larger")
    return {
        "pocketroute": f"{duration(our_s)}, {size(our_peak)}",
        "OSRM": f"{duration(their_s)}, {size(their_peak)}",
        "We are": f"{verdict(our_s, their_s)}, {memory}",
    }


def in_turns(ours: Callable[[], Usage], theirs: Callable[[], Usage], rounds: int) -> Cells:
    return row_of(*map(list, zip(*((ours(), theirs()) for _ in range(rounds)), strict=True)))


def bytes_in(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.iterdir())


def rows_for(bench: Bench, source: Source) -> dict[str, Cells]:
    ours, mld, ch = (bench.scratch / f"{source.key}-{side}" for side in ("ours", "mld", "ch"))
    rounds = bench.size(1, 3)

    def our_build() -> Usage:
        shutil.rmtree(ours, ignore_errors=True)
        return pocketroute("build", source.path, "-o", ours)

    def their_build() -> Usage:
        first = extract(source, mld)
        shutil.copytree(mld, ch, dirs_exist_ok=True)
        second = run_osrm("partition", mld / "map.osrm")
        seconds = first.seconds + second.seconds, first.cpu_seconds + second.cpu_seconds
        return Usage(*seconds, max(first.peak_bytes, second.peak_bytes))

    rows = {"Building": in_turns(our_build, their_build, rounds)}
    rows["Customizing"] = in_turns(
        lambda: pocketroute("customize", ours, "car", "--threads", 1),
        lambda: run_osrm("customize", "-t", 1, mld / "map.osrm"),
        5 * rounds,
    )
    sizes = bytes_in(ours), bytes_in(mld)
    rows["Contracting"] = in_turns(
        lambda: pocketroute("contract", ours, "car"),
        lambda: run_osrm("contract", "-t", 1, ch / "map.osrm"),
        1,
    )
    cells = *map(size, sizes), verdict(*sizes, "smaller", "larger")
    return rows | {"On disk": dict(zip(rows["Building"], cells, strict=True))}


def measure(bench: Bench) -> Blocks:
    found = {source.name: rows_for(bench, source) for source in bench.extracts}
    steps = next(iter(found.values()))
    yield "table", by_rows({f"{x}: {name}": found[name][x] for x in steps for name in found})
