"""Building large street maps within a budget: the memory, the disk and the time."""

from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import BUILD_MEMORY, COUNTRY, TILED, large_street_map, street_map
from benchmarks.support.pages import by_columns


def measure(bench: Bench) -> Blocks:
    columns, original = {}, street_map(bench, bench.extracts[0])
    for junctions in (TILED, COUNTRY):
        tiled = large_street_map(bench, junctions)
        budget = "None" if tiled == original else BUILD_MEMORY[junctions]
        cells = {"Junctions": f"{tiled.vertices():,}", "`--memory`": budget}
        columns[tiled.name] = cells | tiled.build().cells()
    yield "table", by_columns(columns)
