"""Reads and simulated flash time of routes with all that an app asks for, from an empty cache."""

import statistics
from pathlib import Path

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import TILED, large_street_map, street_map
from benchmarks.support.pages import Cells, by_rows, duration, number, size
from benchmarks.support.places import Pair, routable_pairs
from benchmarks.support.plots import Plot, times_plot

ROUTES = 200
CARDS = {"sd-2013": "SD card of 2013", "sd-a1": "A1 SD card", "emmc": "eMMC"}
BLOCK_SIZES = [512 << power for power in range(8)]


def cold_means(path: Path, pairs: list[Pair], **options: object) -> list[float]:
    """Return the mean metres, reads, bytes and seconds of flash of some routes."""
    rows = []
    with pr.open(path, **options) as roads:
        for pair in pairs[:1] + pairs:  # the first also reads the directories
            roads.drop_caches()
            before, route = roads.io, roads.route(*pair, "car")
            _ = route.steps, route.geometry
            io = roads.io - before
            rows.append((route.distance_m, io.reads, io.bytes, io.device_ms / 1000))
    return list(map(statistics.fmean, zip(*rows[1:], strict=True)))


def cold_row(path: Path, pairs: list[Pair], cache: str = "2M") -> Cells:
    means = {name: cold_means(path, pairs, device=x, cache=cache) for x, name in CARDS.items()}
    metres, reads, data, _ = means[CARDS["sd-2013"]]
    row = {"Length": f"{number(metres / 1000)} km", "Reads": number(reads), "Data": size(data)}
    return row | {name: duration(own[-1]) for name, own in means.items()}


def measure(bench: Bench) -> Blocks:
    maps = [street_map(bench, source) for source in bench.extracts]
    paths = {one.name: one.copy(bench, "car") for one in (*maps, large_street_map(bench, TILED))}
    pairs = {name: routable_pairs(path, ROUTES) for name, path in paths.items()}
    yield "table", by_rows({name: cold_row(paths[name], pairs[name]) for name in paths})
    first = maps[0].name
    series = {
        name: {
            block: cold_means(paths[first], pairs[first], device=card, block_size=block)[-1]
            for block in BLOCK_SIZES
        }
        for card, name in CARDS.items()
    }
    plot = Plot(bench.docs, "blocks", f"Time in flash for a cold route in {first}; lower is better")
    yield "plot", times_plot(plot, series, "Block size in KiB", lambda block: f"{block / 1024:g}")
