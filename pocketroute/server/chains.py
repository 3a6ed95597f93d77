"""Joining a tile's segments into long lines, on which a label has room."""

import numpy as np

from extmem.lang.structs import NONE, Int64s
from pocketroute.server.vectortiles import END, START


def straightest_partners(segments: Int64s, groups: Int64s) -> list[int]:
    """Return [2 * segment + end] -> the end of another segment that continues it, or NONE.

    Ends are partners if they meet and are of one group. Where several do, the straightest two are.
    """
    at = segments.reshape(-1, 2)
    away = (segments[:, [2, 3, 0, 1]].reshape(-1, 2) - at) @ (1, 1j)
    away /= abs(away)
    order = np.lexsort((at[:, 0], at[:, 1], groups.repeat(2)))
    keys = np.column_stack([at, groups.repeat(2)])[order]
    firsts = np.flatnonzero(np.append(True, np.diff(keys, axis=0).any(1)))
    sizes, partner = np.diff(firsts, append=len(order)), np.full(len(at), NONE)
    ones, others = order[firsts[sizes == 2]], order[firsts[sizes == 2] + 1]
    partner[ones], partner[others] = others, ones
    partners, heading = partner.tolist(), away.tolist()
    for first, size in zip(firsts[sizes > 2].tolist(), sizes[sizes > 2].tolist(), strict=True):
        ends = order[first : first + size].tolist()
        bends = [(abs(heading[a] + heading[b]), a, b) for a in ends for b in ends if a < b]
        for _, one, other in sorted(bends):
            if partners[one] == partners[other] == NONE:
                partners[one], partners[other] = other, one
    return partners


def chained(segments: Int64s, groups: Int64s) -> tuple[Int64s, Int64s]:
    """Order and turn segments so that, within a group, each begins where the one before ends as
    often as can be. Return them, group by group, and the rows that they come from."""
    partners, walked = straightest_partners(segments, groups), []
    is_done = bytearray(len(segments))
    loose = [end for end, partner in enumerate(partners) if partner == NONE]
    for end in (*loose, *range(0, len(partners), 2)):  # what is left after the loose ends is rings
        while end != NONE and not is_done[end >> 1]:
            is_done[end >> 1] = True
            walked.append(end)
            end = partners[end ^ 1]
    entered = np.array(walked, np.intp)
    entered = entered[np.argsort(groups[entered >> 1], kind="stable")]
    at = np.stack([segments[:, START], segments[:, END]], 1).reshape(-1, 2)
    return np.hstack([at[entered], at[entered ^ 1]]), (entered >> 1).astype(np.int64)
