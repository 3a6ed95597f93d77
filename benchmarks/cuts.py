"""How many two-way edges the partition cuts with cells of at most 1,024 vertices."""

import tempfile
import time

import pocketroute as pr
from benchmarks.common import build_graph, parser_for


def main() -> None:
    data = parser_for(__doc__).parse_args().data
    for name in ("NY-rebuilt", "moscow", "USA-road-d.BAY"):
        for sizes in ([1024], None):
            with tempfile.TemporaryDirectory() as folder:
                start = time.perf_counter()
                path = build_graph(data, name, folder, sizes)
                seconds = time.perf_counter() - start
                with pr.open(path) as roads:
                    level = roads.info()["levels"][0]
            print(
                f"{name:<16}{sizes or 'default'!s:<9}{level['cut_arcs'] // 2:>6,} edges cut, "
                f"{level['cells']} cells, built in {seconds:.1f} s"
            )


if __name__ == "__main__":
    main()
