"""Running *structures*, such as bridges, straight between the places where they meet the ground.

Those places are *anchors*. A vertex between them gets the mean of its neighbours, weighted by their
nearness and by the importance of the ways. Along a chain that is a straight line.
"""

import heapq
from collections import defaultdict
from pathlib import Path

import numpy as np

from extmem.spool import Buckets, Rows, Spool, rows_of
from layout.build.groups import Components
from layout.build.pieces import piece_bounds, piece_of
from layout.streetnetwork import StreetNetwork
from pocketroute.importers.elevation.kinds import FERRY, LOWEST_RANK, STEPS, importance
from pocketroute.importers.elevation.raster import Metres

LINK = np.dtype([("end", np.int32, 2), ("is_anchor", np.bool_, 2), ("weight", np.float64)])
LINKS_AT_ONCE = 1 << 14  # but those of one structure are always together
Neighbours = dict[int, dict[int, float]]  # [vertex][neighbour] -> the weight of their link


def find_anchors(network: StreetNetwork, kinds: Rows) -> Rows:
    """Return [vertex] -> whether it is on the ground. One with a way on the ground is, unless a
    structure of a higher rank runs through it: steps and side roads come to a bridge, and do not
    pull it down. Steps count as the lowest."""
    rank = np.where(kinds["form"] == STEPS, LOWEST_RANK + 1, kinds["rank"]).astype(np.int8)
    no_rank = np.int8(LOWEST_RANK + 2)
    on_ground = np.where(kinds["is_structure"], no_rank, rank)  # [class]
    highest = np.full(len(network.vertices), no_rank)  # [vertex] -> of its ways on the ground
    for edges in network.edges.pieces():
        np.minimum.at(highest, edges["end"].ravel(), np.repeat(on_ground[edges["way_class"]], 2))
    rank[kinds["form"] == FERRY] = no_rank  # which calls at a quay, and does not run through it
    higher = np.zeros(len(highest), np.uint8)
    for edges in network.edges.pieces():
        is_higher = rank[edges["way_class"], None] < highest[edges["end"]]
        np.add.at(higher, edges["end"][is_higher], np.uint8(1))
    return (highest != no_rank) & (higher < 2)


def solved(neighbours: Neighbours, known: dict[int, float]) -> dict[int, float]:
    """Add to the `known` heights those of the vertices that have `neighbours`, and return them.

    This is Gaussian elimination: the vertex with the fewest neighbours is replaced by links among
    those, and so on. Each must be connected to a known one.
    """
    queue, removed = sorted((len(own), vertex) for vertex, own in neighbours.items()), []
    while queue:
        degree, vertex = heapq.heappop(queue)
        if vertex not in neighbours or len(neighbours[vertex]) != degree:
            continue
        own, total = neighbours.pop(vertex), 0.0
        for weight in own.values():  # `sum` rounds differently from one Python to the next
            total += weight
        removed.append((vertex, own, total))
        for one in own:
            if (links := neighbours.get(one)) is not None:
                share = links.pop(vertex) / total
                for other, weight in own.items():
                    if other != one:
                        links[other] = links.get(other, 0) + share * weight
                heapq.heappush(queue, (len(links), one))
    for vertex, own, total in reversed(removed):
        known[vertex] = 0.0
        for other, weight in own.items():
            known[vertex] += weight / total * known[other]
    return known


def straighten_links(links: Rows, height: Metres) -> None:
    """Set the heights of the vertices inside some whole structures."""
    vertices, end = np.unique(links["end"], return_inverse=True)
    end, is_known = end.reshape(-1, 2), ~np.isnan(height[vertices])
    is_anchor = np.zeros(len(vertices), np.bool_)
    is_anchor[end] = links["is_anchor"]
    is_usable = (is_known | ~is_anchor)[end].all(1)  # an anchor outside the rasters holds nothing
    joined = Components(len(vertices))
    joined.join(*end[is_usable & ~is_anchor[end].any(1)].T)
    group, is_held = joined.lowest(), np.zeros(len(vertices), np.bool_)
    is_held[group[end[is_usable & is_anchor[end].any(1)]]] = True
    # A structure that meets no road on the ground stands on its dead ends.
    is_dead_end = np.bincount(end.ravel()) == 1
    is_anchor |= is_dead_end & is_known & ~is_held[group]
    is_held[group[is_anchor]] = True
    is_free = is_held[group] & ~is_anchor
    neighbours: Neighbours = defaultdict(dict)
    for pair, weight in zip(
        end[is_usable].tolist(), links["weight"][is_usable].tolist(), strict=True
    ):
        for one, other in (pair, pair[::-1]):
            if is_free[one]:
                neighbours[one][other] = neighbours[one].get(other, 0) + weight
    anchors = np.flatnonzero(is_anchor)
    known = dict(zip(anchors.tolist(), height[vertices[anchors]].tolist(), strict=True))
    found = solved(dict(neighbours), known)
    height[vertices[list(found)]] = list(found.values())


class Structures:
    """The edges of structures that have an end off the ground, grouped by structure."""

    def __init__(self, network: StreetNetwork, kinds: Rows, folder: Path) -> None:
        is_anchor, links = find_anchors(network, kinds), Spool(LINK, folder)
        joined = Components(len(is_anchor))
        for edges in network.edges.pieces():
            edges = edges[kinds["is_structure"][edges["way_class"]]]
            edges = edges[~is_anchor[edges["end"]].all(1)]
            end, kind = edges["end"], kinds[edges["way_class"]]
            weight = importance(kind) ** 2 / np.maximum(edges["length_dm"], 1)
            links.append(rows_of(LINK, end=end, is_anchor=is_anchor[end], weight=weight))
            joined.join(*end[~is_anchor[end].any(1)].T)
        group, size = joined.lowest(), np.zeros(len(is_anchor), np.int32)

        def group_of(some: Rows) -> Rows:
            return group[np.where(some["is_anchor"][:, 0], some["end"][:, 1], some["end"][:, 0])]

        for some in links.pieces():
            np.add.at(size, group_of(some), np.int32(1))
        bounds = piece_bounds(size, LINKS_AT_ONCE)
        self._links = Buckets(LINK, folder, len(bounds) - 1)
        for some in links.pieces():
            self._links.add(some, piece_of(bounds, group_of(some)))

    def straighten(self, height: Metres) -> None:
        """Set the heights of the vertices inside structures, given [vertex] -> its height."""
        for links in filter(len, self._links):
            straighten_links(links, height)
