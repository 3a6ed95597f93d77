"""Building tiled Porto with elevation within a budget: the memory, the disk and the time.

The raster is a made-up GeoTIFF of one arc second, with hills, noise and voids. This reads /proc, so
it is for Linux.
"""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import Affine

from benchmarks.build_memory import build
from benchmarks.common import parser_for
from benchmarks.large_maps import tiled_extract
from pocketroute.native.libraries import ROOT

WEST, NORTH, PIXEL = -9, 41.5, 1 / 3600
ROWS, COLUMNS, BLOCK = 9216, 14336, 512
VOID = -32768


def write_raster(path: Path) -> None:
    random, columns = np.random.default_rng(0), np.arange(COLUMNS)
    grid = {"crs": "EPSG:4326", "transform": Affine(PIXEL, 0, WEST, 0, -PIXEL, NORTH)}
    size = {"width": COLUMNS, "height": ROWS, "count": 1, "dtype": "int16", "nodata": VOID}
    blocks = {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK, "compress": "zstd"}
    with rasterio.open(path, "w", driver="GTiff", **grid, **size, **blocks) as dataset:
        for top in range(0, ROWS, BLOCK):
            rows = np.arange(top, top + BLOCK)[:, None]
            metres = 200 + 120 * np.sin(rows / 50) * np.sin(columns / 70)
            metres += random.normal(0, 2, metres.shape)
            metres[(rows % 700 < 20) & (columns % 900 < 30)] = VOID
            dataset.write(metres.astype(np.int16), 1, window=((top, top + BLOCK), (0, COLUMNS)))


def main() -> None:
    options = parser_for(__doc__).parse_args()
    options.work, options.data = options.work.resolve(), options.data.resolve()
    extract, raster = tiled_extract(options, "portos"), options.work / "data" / "portos.tif"
    if not raster.exists():
        write_raster(raster)
    arguments = "--memory", "500M", "--elevation", str(raster)
    print(build(ROOT, extract, options.work / "heights.map", *arguments))


if __name__ == "__main__":
    main()
