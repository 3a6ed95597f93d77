"""Building the tiled streets with elevation: the memory, the disk and the time.

The raster is a made-up GeoTIFF of one arc second, with hills, noise and voids.
"""

import math
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import Affine

from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.builds import build_streets
from benchmarks.support.maps import BUILD_MEMORY, TILED, large_extract, large_street_map
from benchmarks.support.pages import by_columns
from benchmarks.support.places import view_of

PIXEL, BLOCK, VOID, MARGIN = 1 / 3600, 512, -32768, 0.1


def write_raster(path: Path, west: float, south: float, east: float, north: float) -> None:
    height, width = (BLOCK * math.ceil(x / PIXEL / BLOCK) for x in (north - south, east - west))
    random, columns = np.random.default_rng(0), np.arange(width)
    grid = {"crs": "EPSG:4326", "transform": Affine(PIXEL, 0, west, 0, -PIXEL, north)}
    size = {"width": width, "height": height, "count": 1, "dtype": "int16", "nodata": VOID}
    blocks = {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK, "compress": "zstd"}
    with rasterio.open(path, "w", driver="GTiff", **grid, **size, **blocks) as dataset:
        for top in range(0, height, BLOCK):
            rows = np.arange(top, top + BLOCK)[:, None]
            metres = 200 + 120 * np.sin(rows / 50) * np.sin(columns / 70)
            metres += random.normal(0, 2, metres.shape)
            metres[(rows % 700 < 20) & (columns % 900 < 30)] = VOID
            dataset.write(metres.astype(np.int16), 1, window=((top, top + BLOCK), (0, width)))


def measure(bench: Bench) -> Blocks:
    source, raster = large_extract(bench, TILED), bench.scratch / "heights.tif"
    box = view_of(large_street_map(bench, TILED).path) + MARGIN * np.array([-1, -1, 1, 1])
    write_raster(raster, *box)
    budget = ("--memory", BUILD_MEMORY[TILED]) * (source != bench.extracts[0])
    build = build_streets(bench.scratch / "map", source.path, "--elevation", raster, *budget)
    yield "table", by_columns({f"{source.name}, with heights": build.cells()})
