"""Partitioning a street network and numbering its vertices. Of the network, only the graph of its
junctions is in memory for this."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from extmem.lang.structs import Int32s
from extmem.progress import Progress
from extmem.spool import Spool, rows_of
from layout.build.bisect import Plane
from layout.build.groups import components
from layout.build.partition import ENDS, partition
from layout.build.reorder import Ordering, reorder
from layout.build.siblings import order_siblings
from layout.build.weighted import plane_of
from layout.nesting import Partition
from layout.network import Coordinates
from layout.streetnetwork import StreetNetwork

# Roughly how many routes take a kind of road for each that takes a side street.
TRAFFIC = {"motorway": 256, "trunk": 128, "primary": 32, "secondary": 8, "tertiary": 2}


def street_cell_sizes(vertex_count: int) -> list[int]:
    """Return a street map's default cell sizes. They are smaller than for weighted graphs, because
    a junction is several search vertices. A large map has fewer levels, as each costs reads. Its
    highest are closer again, because every long route holds the root's inside in memory."""
    is_small = vertex_count < 1_000_000
    sizes = [128, 1024, 8192, 65536] if is_small else [128, 2048, 32768, 2**19, 2**22, 2**25]
    return [size for size in sizes if 4 * size <= vertex_count] or sizes[:1]


def via_groups(network: StreetNetwork) -> Int32s:
    """Return [vertex] -> a group that the partition must not cut. The via arcs of a restriction,
    and of any that it meets, are in one."""
    ends = network.edges.column("end")[network.restrictions.via_arcs() >> 1]
    lowest = components(len(network.vertices), ends[:, 0], ends[:, 1])
    is_lowest = lowest == np.arange(len(lowest), dtype=np.int32)
    return (np.cumsum(is_lowest, dtype=np.int32) - 1)[lowest]


def graph_of_groups(network: StreetNetwork, folder: Path) -> tuple[int, Spool, Plane]:
    """Return the number of `via_groups`, the edges between them, and their positions."""
    group, edges = via_groups(network), Spool(ENDS, folder)
    for piece in network.edges.pieces():
        tail, head = group[piece["end"].T]
        edges.append(rows_of(ENDS, tail=tail[tail != head], head=head[tail != head]))
    lon, lat = np.empty((2, group.max() + 1), np.int32)
    lon[group], lat[group] = network.vertices.column("lon"), network.vertices.column("lat")
    return len(lon), edges, plane_of(Coordinates(lon, lat.copy(), True))


def partition_streets(
    network: StreetNetwork, sizes: Sequence[int], folder: Path, progress: Progress
) -> Partition:
    """Partition a street network without cutting any via road."""
    nested = partition(*graph_of_groups(network, folder), sizes, progress)
    return nested._replace(cell=nested.cell[via_groups(network)])


def street_ordering(network: StreetNetwork, nested: Partition) -> Ordering:
    """Number the vertices and the cells, with the cells along main roads next to each other."""
    tail, head = network.edges.column("end").T.copy()
    ordering = reorder(nested, tail, head)
    kinds = (tags.get("highway", "").removesuffix("_link") for tags in network.tables["ways"])
    traffic = np.array([TRAFFIC.get(kind, 1) for kind in kinds], np.int32)
    return order_siblings(ordering, tail, head, traffic[network.edges.column("way_class")])
