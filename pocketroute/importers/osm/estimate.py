"""Estimating the size of an import from its ways alone, in little memory."""

import numpy as np

from layout.build.bitsets import WORD_SHIFT
from pocketroute.importers.osm.budget import Counts
from pocketroute.importers.osm.waylist import WayList

SAMPLED_POINTS, SPARSEST_SAMPLE = 1 << 16, 64  # at least so many, and at least one in so many
SCATTER = np.uint64(0x9E37_79B9_7F4A_7C15)  # a multiplier that hashes


def estimated_counts(roads: WayList) -> Counts:
    """Estimate an import's size from its ways, by the nodes in a sample of the blocks of ids."""
    points, sampled, at_ends = len(roads.node_ids.rows), [], []
    one_in = min(SPARSEST_SAMPLE, max(1, points // SAMPLED_POINTS))
    for ways, ids in roads:
        is_sampled = (ids >> WORD_SHIFT).view(np.uint64) * SCATTER <= (2**64 - 1) // one_in
        is_end, count = np.zeros(len(ids), np.bool_), ways["node_count"][ways["node_count"] > 0]
        is_end[np.cumsum(count) - 1] = is_end[np.cumsum(count) - count] = True
        sampled.append(ids[is_sampled])
        at_ends.append(is_end[is_sampled])
    ids, node, uses = np.unique(np.concatenate(sampled), return_inverse=True, return_counts=True)
    is_end = np.concatenate(at_ends)
    is_vertex = uses > 1
    is_vertex[node[is_end]] = True
    edges = uses[is_vertex].sum() - np.count_nonzero(is_end) / 2
    blocks = np.count_nonzero(np.diff(ids >> WORD_SHIFT)) + 1
    sample = Counts(len(node), len(ids), int(blocks), int(is_vertex.sum()), float(edges))
    return sample.times(points / max(1, len(node)))
