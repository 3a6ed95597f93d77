"""Giving each vertex one height, where the smoothed strokes that meet there disagree.

The heights are those that move the strokes least and, above all, change their gradients least, by
weighted least squares. So a disagreement is spread over the roads around, and is not left to the
nearest short edge. Strokes that agree stay as they are, however steep.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Bytes, Int32s
from extmem.progress import Advance
from extmem.spool import Rows
from layout.build.pieces import piece_slices
from layout.streetnetwork import Floats, StreetNetwork
from pocketroute.importers.elevation.kinds import STEPS, importance
from pocketroute.importers.elevation.raster import Metres
from pocketroute.importers.elevation.resolution import STEPS_IN_SMOOTHING

# The weight of an edge halves at this gradient: a level road holds, and a steep one gives way.
YIELDING_GRADIENT, LEAST_SHARE = 0.05, 0.1
SHORTEST_M = 2  # an edge counts as at least so long, which keeps the equations well conditioned
# Chebyshev's iteration needs no sums over all vertices, whose rounding would depend on the
# processor. It converges for eigenvalues up to 2, and quickly for those from the least on.
ITERATIONS, LEAST_EIGENVALUE = 64, 0.004


class EdgeTerms(NamedTuple):
    """What some smoothed edges add to the equations."""

    end: Int32s  # [edge] -> its two vertices
    metres: Floats  # [edge] -> the heights that its stroke gives those
    inertia: Floats  # [edge] -> the cost of moving either end by a metre
    stiffness: Floats  # [edge] -> the cost of changing its rise by a metre


def edge_terms(
    network: StreetNetwork, kinds: Rows, step_m: Bytes, end_metres: Metres
) -> Iterator[EdgeTerms]:
    """Yield the terms of the edges that were smoothed, in order."""
    for some in piece_slices(len(step_m)):
        own = np.flatnonzero(step_m[some])
        edges = network.edges.read(some.start, some.stop).take(own)
        kind, metres = kinds[edges["way_class"]], end_metres[some][own].astype(np.float64)
        length = np.maximum(edges["length_dm"] / 10, SHORTEST_M)
        steepness = (metres[:, 1] - metres[:, 0]) / length / YIELDING_GRADIENT
        share = np.maximum((kind["form"] != STEPS) / (1 + steepness * steepness), LEAST_SHARE)
        weight, reach = importance(kind) * share, STEPS_IN_SMOOTHING * step_m[some][own]
        inertia = weight * np.minimum(length / 2, reach)
        yield EdgeTerms(edges["end"], metres, inertia, weight * reach * reach / length)


def add_at_ends(sums: Metres, end: Int32s, values: Rows) -> None:
    """Add a value at each end of some edges, one after another."""
    np.add.at(sums, end.ravel(), np.broadcast_to(values, end.shape).astype(np.float32).ravel())


class Equations:
    """The equations of the vertices' heights. Making them moves each of those to the mean of what
    its edges say, which is where solving starts."""

    def __init__(
        self, network: StreetNetwork, kinds: Rows, step_m: Bytes, end_metres: Metres, height: Metres
    ) -> None:
        self._inertia, self._diagonal, self._residual = np.zeros((3, len(height)), np.float32)
        for end, metres, inertia, _ in edge_terms(network, kinds, step_m, end_metres):
            add_at_ends(self._inertia, end, inertia[:, None])
            add_at_ends(self._residual, end, inertia[:, None] * (metres - height[end]))
        self._inertia[self._inertia == 0] = 1  # a vertex with no such edge stays
        height += self._residual / self._inertia
        self._diagonal[:], self._residual[:] = self._inertia, 0
        self._edges: list[tuple[Int32s, Metres]] = []
        for end, metres, _, stiffness in edge_terms(network, kinds, step_m, end_metres):
            moved = height[end] - metres
            add_at_ends(self._diagonal, end, stiffness[:, None])
            add_at_ends(self._residual, end, stiffness[:, None] * (moved[:, ::-1] - moved))
            self._edges.append((end.copy(), stiffness.astype(np.float32)))

    def _apply(self, change: Metres) -> None:
        """Update the residual for a change of the heights."""
        for some in piece_slices(len(change)):
            self._residual[some] -= self._inertia[some] * change[some]
        for end, stiffness in self._edges:
            pull = change.take(end)
            pull[:, 0] = stiffness * (pull[:, 1] - pull[:, 0])
            pull[:, 1] = -pull[:, 0]
            np.add.at(self._residual, end.ravel(), pull.ravel())

    def solve(self, height: Metres, advance: Advance) -> None:
        """Move the heights to the solution. `advance` counts the ITERATIONS."""
        centre, radius = 1 + LEAST_EIGENVALUE / 2, 1 - LEAST_EIGENVALUE / 2
        change, ratio = self._residual / self._diagonal, radius / centre
        change /= centre
        for _ in range(ITERATIONS):
            height += change
            self._apply(change)
            before, ratio = ratio, 1 / (2 * centre / radius - ratio)
            for some in piece_slices(len(change)):
                step = self._residual[some] / self._diagonal[some]
                change[some] = ratio * before * change[some] + 2 * ratio / radius * step
            advance(1)
