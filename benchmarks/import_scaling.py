"""Time and memory of `pocketroute build` on Malta repeated 1, 4 and 10 times."""

import tempfile
from pathlib import Path

import pocketroute as pr
from benchmarks.common import parser_for, pocketroute
from benchmarks.tiling import tile

LARGE_EXTRACT = 4e9  # bytes


def main() -> None:
    source = parser_for(__doc__).parse_args().data / "osm" / "malta-2018.osm.pbf"
    results = []
    with tempfile.TemporaryDirectory() as folder:
        pr.build(source, Path(folder, "warm"))  # so that no run compiles kernels
        for rows, columns in ((1, 1), (2, 2), (2, 5)):
            extract, path = Path(folder, "tiled.osm.pbf"), Path(folder, f"{rows}x{columns}")
            tile(source, extract, rows, columns)
            used = pocketroute("build", extract, "-o", path)
            with pr.open(path) as roads:
                info = roads.info()
            results.append((extract.stat().st_size, used))
            print(
                f"x{rows * columns:<3}{extract.stat().st_size / 1e6:5.1f} MB in, "
                f"{info['vertices']:>8,} junctions: {used.seconds:5.1f} s, "
                f"{used.cpu_seconds:5.1f} CPU s, {used.peak_mb:4.0f} MB peak, "
                f"{info['bytes'] / 1e6:4.1f} MB out"
            )
    (small, first), (large, last) = results[-2:]
    factor = LARGE_EXTRACT / (large - small)
    print(
        f"so a 4 GB extract: {factor * (last.seconds - first.seconds) / 60:.0f} minutes "
        f"and {factor * (last.peak_mb - first.peak_mb) / 1000:.0f} GB"
    )


if __name__ == "__main__":
    main()
