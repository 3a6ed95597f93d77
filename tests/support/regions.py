"""Cutting a map into rectangles, and a search that knows only the roads which are present."""

import json
import warnings
from itertools import pairwise

import pocketroute as pr
from overlay.metric.overlayfile import without_costs
from overlay.query.node_pairs import Segment, list_cell_segments
from overlay.search.searcher import Searcher
from pocketroute.metrics.segments import pairs_of
from pocketroute.store.session import session_of
from tests.reference.streets import StreetReference

QUARTERS = ("south-west", "south-east", "north-west", "north-east")


def feature(name, south, west, north, east):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}


def saved_as(path, *features):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")
    return path


def quarters_around(lat, lon, reach=2):
    rows, columns = (pairwise((at - reach, at, at + reach)) for at in (lat, lon))
    boxes = [
        (s, w, n, e) for (s, n), own in zip(rows, [list(columns)] * 2, strict=True) for w, e in own
    ]
    return [feature(name, *box) for name, box in zip(QUARTERS, boxes, strict=True)]


def split_into(path, folder, *features):
    """Split a map, and return each region's file by its name."""
    folder.mkdir(exist_ok=True)
    with warnings.catch_warnings(action="error"):
        files = pr.split(path, saved_as(folder / "regions.geojson", *features), folder)
    return {file.stem: file for file in files}


def hops_of(roads):
    """Return each two neighbouring nodes of the roads that a map has."""
    graph = session_of(roads).snapshots.graph()
    searcher, geo, hops = Searcher(), without_costs(graph), set()
    for cell in graph.leaves().tolist():
        searcher.run(list_cell_segments, geo, cell, searcher.buffer)
        hops.update(pairs_of(searcher.buffered_rows(Segment)))
    return hops


class PresentReference(StreetReference):
    """The reference search on some of the roads. Turns cost what they do on the whole map."""

    hops = frozenset()

    def has(self, road):
        return self.roads[road].nodes[:2] in self.hops

    def first_of(self, roads):
        return list(filter(self.has, roads))

    def turns_from(self, history):
        return [turn for turn in super().turns_from(history) if self.has(turn[0][-1])]

    def keep_to(self, roads):
        self.hops, self.turns = hops_of(roads), {}
        return sorted({road.nodes[0] for n, road in enumerate(self.roads) if self.has(n)})
