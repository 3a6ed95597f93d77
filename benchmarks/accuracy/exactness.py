"""Every overlay kind against scipy's Dijkstra, with every path checked; and the partition's cut."""

from collections.abc import Collection
from pathlib import Path

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.graphs import read_graph
from benchmarks.support.maps import CONTINENT, mosaic, mosaic_arcs
from benchmarks.support.pages import Cells, by_rows
from overlay.metric.kinds import DEFAULT_KIND, KINDS
from tests.reference.graphs import GraphReference, wrong_answers


def checked(
    path: Path,
    metric: str,
    kinds: Collection[str],
    reference: GraphReference,
    shape: tuple[int, int],
) -> Cells:
    """Compare routes from `shape[0]` starts to `shape[1]` ends each."""
    cases, wrong = list(reference.sample(*shape, 1)), []
    with pr.open(path, cache="64M") as roads:
        for kind in kinds:
            roads.customize(metric, kind)
            wrong += wrong_answers(roads, reference, cases)
        cut = roads.info()["levels"][0]["cut_arcs"]
    if wrong:
        raise RuntimeError(f"{len(wrong)} routes are wrong, such as {wrong[:3]}")
    return {
        "Arcs cut on level 1": f"{cut:,}",
        "Overlay kinds": len(kinds),
        "Routes for each": f"{len(cases):,}",
        "Wrong": len(wrong),
    }


def measure(bench: Bench) -> Blocks:
    rows, shape = {}, (bench.size(10, 200), 20)
    for source in bench.graphs:
        path = (graph := read_graph(source)).build(bench.scratch / source.key)
        rows[source.name] = checked(path, "weight", KINDS, GraphReference(*graph.arcs), shape)
    continent, reference = mosaic(bench, CONTINENT), GraphReference(*mosaic_arcs(bench, CONTINENT))
    rows[continent.name] = checked(
        continent.copy(bench), "time", [DEFAULT_KIND], reference, (10, 100)
    )
    yield "table", by_rows(rows)
