"""A route that has been read a leg at a time, into temporary files."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocketroute.base.pieces import Spool
from pocketroute.base.plane import Floats
from pocketroute.directions.step import Step
from pocketroute.routing.route import Route, continued, one_at_a_time, points_with_heights

PIECE_POINTS = 1 << 12
TOTALS = "distance_m", "duration_s", "ascent_m", "descent_m"


class LineSpool(Spool[Floats]):
    """The lines of a route's legs, which wait in a temporary file."""

    def pieces(self, with_heights: bool = False) -> Iterator[Floats]:
        """Yield the route's whole line in order, as some rows of latitude and longitude each, and
        perhaps of height."""
        for line in continued(self):
            for first in range(0, len(line), PIECE_POINTS):
                yield line[first : first + PIECE_POINTS, : 2 + with_heights]


class SpooledRoute:
    """The steps, nodes and line of a route of any size.

    Attributes:
        route: The route itself, for what is known without its path.
        steps: For each leg, its steps.
        line: The legs' lines.
        legs: For each leg, its totals and its number of steps.
        has_steps: Whether the map gives steps.
        has_line: Whether the map has positions.
        has_heights: Whether every leg has heights.
        has_nodes: Whether nodes were wanted, and the map has their ids.
    """

    def __init__(self, route: Route, *, wants_nodes: bool = False) -> None:
        self.route = route
        self.legs: list[dict[str, Any]] = []
        self.has_steps = self.has_line = self.has_nodes = False
        self.has_heights = True
        self.steps, self.line = Spool[list[Step]](), LineSpool()
        self._nodes = Spool[NDArray[np.int64]]()
        for leg in one_at_a_time(route.legs):
            self.has_steps, self.has_line = leg.steps is not None, leg.geometry is not None
            self.steps.add(leg.steps or [])
            totals = {name: getattr(leg, name) for name in ("cost", *TOTALS)}
            self.legs.append(totals | {"step_count": len(leg.steps or ())})
            self.has_heights &= leg.heights is not None
            if leg.geometry is not None:
                self.line.add(points_with_heights(leg))
            self.has_nodes = wants_nodes and getattr(leg, "has_nodes", True)
            if self.has_nodes:
                self._nodes.add(np.array(leg.nodes, np.int64))

    def nodes(self) -> Iterator[list[int]]:
        """Yield the route's nodes in order, a leg's at a time."""
        return (part.tolist() for part in continued(self._nodes))
