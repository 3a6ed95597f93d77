"""Weighted graphs for the benchmarks: from DIMACS files, or from an extract's roads for cars."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import osmium
from scipy.sparse.csgraph import connected_components, dijkstra

import pocketroute as pr
from benchmarks.support.bench import Source
from pocketroute.base.places import metres_between
from tests.reference.graphs import GraphReference, read_dimacs

KMH = {"motorway": 100, "trunk": 80, "primary": 60, "secondary": 50, "tertiary": 40}
KMH |= {"unclassified": 30, "residential": 25, "living_street": 10, "service": 15}
METRES_A_DEGREE, USUAL_ARC_M = 111_195, 100


class Graph(NamedTuple):
    """A weighted graph, whose vertices are numbered from 1."""

    arcs: np.ndarray  # [0] -> the tails; [1] -> the heads; [2] -> the weights
    degrees: np.ndarray | None  # [vertex - 1] -> latitude and longitude

    @property
    def count(self) -> int:
        return int(self.arcs[:2].max())

    def build(self, path: Path) -> Path:
        """Make the graph's map, with the column `weight`."""
        positions = None
        if self.degrees is not None:
            positions = np.arange(1, self.count + 1), *self.degrees[: self.count].T
        pr.build(tuple(self.arcs), path, coordinates=positions)
        return path


def coordinates_file(graph: Path) -> Path | None:
    """Find a graph's .co file. One for distances may serve a graph of times."""
    stem = graph.name.rpartition(".gr")[0]
    stems = stem, re.sub(r"-t\b", "-d", stem), re.sub(r"-[td]\b", "", stem)
    files = (graph.with_name(one + ending) for one in stems for ending in (".co", ".co.gz"))
    return next(filter(Path.exists, files), None)


def graph_of_extract(extract: Path) -> Graph:
    """Return an extract's roads for cars between their junctions, in milliseconds, without
    turns."""
    ways, uses = [], Counter[int]()
    for way in osmium.FileProcessor(extract).with_locations():
        if way.is_way() and (kmh := KMH.get(way.tags.get("highway", "").removesuffix("_link"))):
            nodes = [(x.ref, pr.Point(x.lat, x.lon)) for x in way.nodes if x.location.valid()]
            ways.append((nodes, kmh, way.tags.get("oneway") == "yes"))
            uses.update(node for node, _ in nodes + nodes[:1] + nodes[-1:])
    numbers, arcs = dict[tuple[int, pr.Point], int](), []
    for nodes, kmh, is_one_way in ways:
        first, metres = 0, 0.0
        for at, (one, other) in enumerate(pairwise(nodes), 1):
            metres += metres_between(one[1], other[1])
            if uses[other[0]] > 1:
                ends = [numbers.setdefault(x, len(numbers) + 1) for x in (nodes[first], other)]
                ms, first, metres = round(3600 * metres / kmh), at, 0.0
                arcs += [(*ends, ms), (*ends[::-1], ms)][: 2 - is_one_way]
    return Graph(np.array(arcs).T, np.array([point for _, point in numbers]))


def read_graph(source: Source) -> Graph:
    if not source.is_graph:
        return graph_of_extract(source.path)
    arcs, degrees = read_dimacs(source.path), None
    if file := coordinates_file(source.path):
        vertex, lon, lat = read_dimacs(file, "v")
        degrees = np.c_[lat, lon][np.argsort(vertex)] / 1e6
    return Graph(arcs, degrees)


def connected(graph: Graph) -> Graph:
    """Return a graph's largest part in which every pair has a route, without loops."""
    _, label = connected_components(GraphReference(*graph.arcs).matrix, connection="strong")
    is_kept = label == np.bincount(label).argmax()
    arcs = graph.arcs[:, is_kept[graph.arcs[:2]].all(0) & (graph.arcs[0] != graph.arcs[1])]
    arcs[:2] = is_kept.cumsum()[arcs[:2]]
    kept = np.flatnonzero(is_kept) - 1
    return Graph(arcs, None if graph.degrees is None else graph.degrees[kept])


def metres_in_plane(graph: Graph) -> np.ndarray:
    """Return each vertex's metres north and east of a connected graph's corner.

    Without positions, they are estimated from the costs to two pairs of vertices that are far
    apart.
    """
    if graph.degrees is not None:
        plane = (
            graph.degrees * METRES_A_DEGREE * (1, np.cos(np.radians(graph.degrees[:, 0].mean())))
        )
        return plane - plane.min(0)
    matrix, far, costs = GraphReference(*graph.arcs).matrix[1:, 1:], 0, []
    for _ in range(5):
        costs.append(dijkstra(matrix, directed=False, indices=far))
        far = int(np.min(costs[1:] or costs, 0).argmax())
    plane = np.c_[costs[1] - costs[2], costs[3] - costs[4]] / 2
    return (plane - plane.min(0)) * USUAL_ARC_M / max(np.median(graph.arcs[2]), 1)
