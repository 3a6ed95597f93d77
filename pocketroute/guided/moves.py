"""The first moves of a route, from a stored oracle and with no search."""

from overlay.guided.extraction import extract_moves
from overlay.search.dijkstra import INFINITY
from pocketroute.guided.anytime import AnytimeSearch, Limits
from pocketroute.guided.searcher import GuidedSearcher, SearchSetup


class MoveExtraction(AnytimeSearch):
    """A leg that follows the oracle for more than `count` arcs, so that it can be cut to so many.

    It is searched for after all where those arcs are closed, or both ends lie on one road.
    """

    def __init__(
        self, guided: GuidedSearcher, setup: SearchSetup, limits: Limits, *, count: int
    ) -> None:
        super().__init__(guided, setup, limits)
        self._count = count

    def search(self) -> None:
        guided = self.guided
        if self.best.cost == INFINITY and self.bound < INFINITY:
            bound = guided.call(extract_moves, guided.search, self._count + 1, guided.reported)
            if guided.reported.total < INFINITY:
                self.best, self.bound = self._packed_path(None), bound
                return
        super().search()
