"""The memory that a large traffic feed takes, above the idle process: to apply it, to list it, and
to route with it and after it has expired. Each line is measured in a fresh process."""

import numpy as np

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import large_extract, street_map
from benchmarks.support.memory import memory_of
from benchmarks.support.pages import by_rows, size
from overlay.metric.overlayfile import OverlayFile
from overlay.query.node_pairs import Segment, list_cell_segments
from overlay.search.searcher import Searcher
from pocketroute.store.session import session_of

ROWS, JUNCTIONS = (50_000, 500_000), (80_000, 320_000)
SETUP = """
import contextlib, io, time
from pocketroute.cli.main import main

def rows(name):
    with open(name) as lines:
        yield from (tuple(map(int, line.split(","))) for line in lines)

def command(*words):
    with open({listing!r}, "w") as out, contextlib.redirect_stdout(out):
        with contextlib.redirect_stderr(io.StringIO()) as notes:
            assert main(["traffic", {path!r}, *words]) == 0, notes.getvalue()

def routes():
    for ends in cases:
        with contextlib.suppress(pr.NoRoute):
            roads.route(*ends).steps
"""
EXPIRED = "time.time = lambda now=time.time: now() + 86400; routes()"


def segments_of(overlay: OverlayFile, most: int) -> np.ndarray:
    """Return the two ids of some segments, from all over a street map and in no order."""
    searcher, chance, parts = Searcher(), np.random.default_rng(1), []
    for cell in range(overlay.graph.graph.leaf_count):
        searcher.run(list_cell_segments, overlay.with_geometry, cell, searcher.buffer)
        rows = searcher.buffered_rows(Segment)
        parts.append(np.stack([rows["from_id"], rows["to_id"]], 1))
    pairs = np.concatenate(parts)
    return pairs[chance.choice(len(pairs), most, replace=most > len(pairs))]


def measure(bench: Bench) -> Blocks:
    source, count = large_extract(bench, JUNCTIONS), bench.size(*ROWS)
    path, feed = street_map(bench, source).copy(bench, "foot"), str(bench.scratch / "feed")
    with pr.open(path) as roads:
        pairs = segments_of(session_of(roads).snapshots.overlay(None), count)
    speeds = np.random.default_rng(2).integers(1, 9, (len(pairs), 1))
    np.savetxt(feed, np.hstack([pairs, speeds]), "%d", ",")
    setup = SETUP.format(listing=str(bench.scratch / "listing"), path=str(path))
    works = {
        "Ten routes with steps, without traffic": "routes()",
        "`Roads.update` with a generator": f"roads.update(rows({feed!r}))",
        "`traffic FILE`, replacing those rows": f"command({feed!r}, '--expires', '12h')",
        "`traffic --list`": "command('--list')",
        "The ten routes, with the rows in force": "routes()",
        "The same once they have expired": EXPIRED,
    }
    ends = pairs[:20, 0].reshape(-1, 2).tolist()
    used = {name: memory_of(path, work, setup, ends) for name, work in works.items()}
    rows = {x: {"Peak": size(used[x].above_idle), "Afterwards": size(used[x].kept)} for x in used}
    yield "table", by_rows(rows, f"{count:,} rows on foot in {source.name}")
