"""From the states that were chosen for a trace's fixes to a route through them."""

from collections.abc import Collection

import numpy as np

from extmem.lang.structs import NONE
from overlay.metric.overlayfile import OverlayFile
from overlay.query.journey import RADIUS_M
from overlay.query.paths_host import StreetPath
from overlay.query.searcher import StreetSearcher
from overlay.query.snap import Snap
from overlay.query.transitions import (
    DIRECT,
    STANDING,
    TURNING_FIRST,
    TURNING_LAST,
)
from overlay.search.searcher import rows_of
from pocketroute.gps.matching.layers import fit_of
from pocketroute.gps.matching.viterbi import Choice
from pocketroute.gps.paths import named_by_heads, roads_of_snaps, with_own_cost
from pocketroute.routing.legs import StreetLeg
from pocketroute.routing.planner import StreetPlanner
from pocketroute.routing.route import Route
from pocketroute.routing.snap_rows import snap_from_row
from pocketroute.routing.terms import Terms
from pocketroute.store.session import Session


def facing_back(snap: Snap) -> Snap:
    return snap.copy(orientation=-snap.orientation)


def best_path(
    searcher: StreetSearcher, overlay: OverlayFile, start: Snap, end: Snap, longest_dm: int
) -> StreetPath:
    """Return the path that a table with the same bound on its length has found.

    Without the bound, a long way round could win over a short one with a penalty.
    """
    searcher.request.longest_dm = longest_dm
    try:
        path = searcher.path_between(overlay.measured, start, end)
    finally:
        searcher.request.longest_dm = 0
    path = path or StreetPlanner(searcher, overlay, RADIUS_M).known_path(start, end)
    arc_ids = searcher.unpacked(overlay.with_geometry, path).arc_id.tolist()
    return path._replace(first_arc_ids=arc_ids, packed=None)


def turning_path(
    searcher: StreetSearcher, overlay: OverlayFile, start: Snap, end: Snap, choice: Choice
) -> StreetPath:
    """Return the path that turns round at the end of the start's road, or before the end's."""
    snaps = rows_of([start, facing_back(start), facing_back(end)])
    (first, _, opposite_last), (_, from_dm, to_dm) = (
        column.tolist() for column in roads_of_snaps(searcher, overlay, snaps)
    )
    if first == opposite_last:
        arc_ids = [first, first ^ 1]
    elif choice.move == TURNING_FIRST:
        onward = best_path(searcher, overlay, facing_back(start), end, choice.longest_dm)
        arc_ids = [first, first ^ 1, *onward.first_arc_ids[1:]]
    else:
        before = best_path(searcher, overlay, start, facing_back(end), choice.longest_dm)
        arc_ids = [*before.first_arc_ids, opposite_last ^ 1]
    path = StreetPath(0, start, end, arc_ids, None, from_dm, to_dm)
    return with_own_cost(searcher, overlay, path)


def is_behind(row: np.void, last: np.void) -> bool:
    """Tell whether one snap lies before another on their directed road."""
    ahead = row["along_dm"] - last["along_dm"], row["half_index"] - last["half_index"]
    on_one_road = all(row[name] == last[name] for name in ("cell", "edge", "orientation"))
    return on_one_road and min(row["orientation"] * one for one in ahead) < 0


def passed_on(
    searcher: StreetSearcher, overlay: OverlayFile, path: StreetPath, choice: Choice
) -> list[Choice]:
    """Return a choice for each fix that was skipped before one, but that its path passes."""
    arc_ids = named_by_heads(searcher, overlay, path.first_arc_ids).tolist()
    rank = {arc_id: i for i, arc_id in enumerate(arc_ids)}
    first_dm, last_dm = roads_of_snaps(searcher, overlay, rows_of([path.start, path.end])).ahead_dm
    reached, end, found = (0, -first_dm), (len(arc_ids) - 1, -last_dm), []
    for layer in choice.skipped:
        snaps = layer.snaps
        roads = roads_of_snaps(searcher, overlay, snaps)
        for state in fit_of(layer.fix, snaps).argsort():
            at = rank.get(roads.arc_id[state], NONE), -roads.ahead_dm[state]
            if reached <= at <= end:
                found.append(choice._replace(numbers=layer.numbers, snap=snaps[state].copy()))
                reached = at
                break
    return found


class MatchedChain:
    """An unbroken chain of choices, as the paths between its stops, which are indices of fixes."""

    def __init__(
        self, session: Session, overlay: OverlayFile, first: Choice, stops: Collection[int]
    ) -> None:
        self._session, self._overlay, self._stops = session, overlay, stops
        self._open: StreetPath | None = None  # since the last stop
        self.paths: list[StreetPath] = []
        self.passed = [first._replace(numbers=first.numbers[:1], skipped=[])]  # one for each fix
        self._stand(first)

    def add(self, choice: Choice) -> None:
        """Extend the chain to a choice, by way of any skipped fixes that lie on the path there."""
        choices = [choice]
        if choice.skipped and choice.move == DIRECT:
            with self._session.pool as searcher:
                path, _ = self._path_to(searcher, choice)
                choices[:0] = passed_on(searcher, self._overlay, path, choice)
        for one in choices:
            self._extend(one._replace(numbers=one.numbers[:1], skipped=[]))
            self._stand(one)

    def _stand(self, choice: Choice) -> None:
        """Add the fixes that repeat the position of the last choice."""
        for number in choice.numbers[1:]:
            self._extend(self.passed[-1]._replace(numbers=[number], move=STANDING))

    def _path_to(self, searcher: StreetSearcher, choice: Choice) -> tuple[StreetPath, np.void]:
        """Return the path from the last choice to another, and the snap at which it ends.

        A fix that seems to have moved back stays where the one before it was.
        """
        last = self.passed[-1].snap
        row = last if is_behind(choice.snap, last) else choice.snap
        start, end = snap_from_row(last), snap_from_row(row)
        if choice.move in (TURNING_FIRST, TURNING_LAST):
            return turning_path(searcher, self._overlay, start, end, choice), row
        return best_path(searcher, self._overlay, start, end, choice.longest_dm), row

    def _extend(self, choice: Choice) -> None:
        with self._session.pool as searcher:
            path, row = self._path_to(searcher, choice)
        if self._open is not None:
            self._open.first_arc_ids.extend(path.first_arc_ids[1:])
            path = self._open._replace(
                cost=self._open.cost + path.cost, end=path.end, to_dm=path.to_dm
            )
        self._open = path
        self.passed.append(choice._replace(snap=row))
        if choice.numbers[0] in self._stops:
            self.stop()

    def stop(self) -> None:
        """End the leg that is under way, if there is one."""
        if self._open is not None:
            self.paths.append(self._open)
        self._open = None

    def route(self) -> Route:
        self.stop()
        last = self.paths[-1]
        legs = [StreetLeg(self._session, self._overlay, one, one is last) for one in self.paths]
        return Route(list(legs), Terms(self._overlay, (), RADIUS_M))
