"""From a request's own costs to the conditions that kernels apply."""

import threading
import warnings
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from extmem.errors import InputError
from extmem.lang.structs import NONE, Bytes, Int64s
from extmem.spool import last_of_each
from layout.edges import CELL_SHIFT, NO_ARC
from overlay.guided.areas import mark_cells_near, mark_neighbours
from overlay.guided.conditions import CLOSED, NO_STRIKES, OVERRIDDEN, STRIKE, Conditions
from overlay.metric.costing import CLOSED as CLOSED_FLAG
from overlay.metric.costing import WHOLE
from overlay.metric.overlayfile import OverlayFile
from overlay.metric.overrides import StoredOverrides
from overlay.query.polygons import Area
from overlay.search.searcher import Searcher
from pocketroute.base.areas import area_of
from pocketroute.base.osmtags import takes_toll
from pocketroute.guided.penalties import Avoided, Penalties, is_among
from pocketroute.metrics.override_arcs import matched
from pocketroute.store.cache import CacheKind
from pocketroute.store.session import Session

MOST_CELLS_MARKED = 256  # around an area on a street map; beyond that, every cell is looked at
KEPT = 4
NO_PENALTIES = Penalties({})


class ArcChanges(NamedTuple):
    """Some arcs' changes, as `Conditions` has them but in any order."""

    arc_id: Int64s
    change: Int64s  # [the same]


def cells_near(overlay: OverlayFile, area: Area) -> Bytes | None:
    """Return [cell] -> whether a road of it may touch the area; None if that is not worthwhile."""
    graph, searcher = overlay.graph, Searcher()
    is_near = np.zeros(graph.level_starts[-1] + 1, np.uint8)
    searcher.run(mark_cells_near, graph.records("boxes"), area, is_near)
    is_near &= graph.has_cell
    if not is_near.any():
        warnings.warn("the area to avoid is off the map; is longitude first?", stacklevel=1)
    if graph.has_streets and np.count_nonzero(is_near) > MOST_CELLS_MARKED:
        return None
    for cell in np.flatnonzero(is_near).tolist() if graph.has_streets else ():
        searcher.run(mark_neighbours, overlay.metric, cell, is_near)
    return is_near


def penalty_changes(overlay: OverlayFile, penalties: Penalties) -> ArcChanges:
    """Match penalties to arcs, and refuse any that name no road. A street's factor is the mean over
    its length. The other way of a one-way is no error."""
    if not penalties:
        return ArcChanges(np.empty(0, np.int64), np.empty(0, np.int64))
    rows, lost = matched(penalties.rows, overlay.graph, overlay.bare())
    unknown = set(lost[["from_id", "to_id"]].tolist())
    if wrong := [pair for pair in unknown if pair[::-1] in unknown or pair[::-1] not in penalties]:
        from_id, to_id = min(wrong)
        raise InputError(
            f"{len(wrong):,} of the penalties name no road that {overlay.meta['name']!r} uses, "
            f"such as {from_id},{to_id}; each is for two neighbouring nodes"
        )
    first = np.flatnonzero(np.diff(rows["arc_id"], prepend=NONE))
    change = (
        np.add.reduceat(rows["share"] * np.maximum(rows["value"], 0), first) + WHOLE // 2
    ) // WHOLE
    change[np.minimum.reduceat(rows["value"], first) == CLOSED] = CLOSED
    arc_id, twin = rows["arc_id"][first], rows["twin"][first]
    return ArcChanges(
        np.append(arc_id, twin[twin != NONE]), np.append(change, change[twin != NONE])
    )


def live_changes(overlay: OverlayFile, live: StoredOverrides) -> ArcChanges:
    """Return overrides as changes to a metric of least times, which knows none."""
    metric, tables = live.applied_to(overlay.bare(), overlay.graph.has_streets), overlay.own_tables
    if tables is None:
        is_closed, value = metric.changed_to == NO_ARC, metric.changed_to
    else:
        rules = live.rules_of(metric, len(tables.named_rules()))
        rule = metric.costing.rule_of[metric.changed_to]
        is_closed, value = rules["flags"][rule] & CLOSED_FLAG, rules["time_pace"][rule]
    shut = CLOSED if tables is None else OVERRIDDEN
    return ArcChanges(metric.changed_arc_id, np.where(is_closed, shut, value + 1))


class RequestCosts(NamedTuple):
    """All that decides what roads cost for a request, before it is matched to the map."""

    overlay: OverlayFile
    timetable: OverlayFile | None
    live: StoredOverrides  # with a timetable, the overrides in force at the departure
    avoided: Avoided
    penalties: Penalties


def conditions_for(costs: RequestCosts) -> Conditions:
    """Match a request's costs to the map, and mark the cells that they touch."""
    overlay, timetable, avoided = costs.overlay, costs.timetable, costs.avoided
    graph, changes = overlay.graph, [penalty_changes(overlay, costs.penalties)]
    if timetable and (costs.penalties.rows["value"] > 0).any():
        raise InputError("with a departure time, a penalty can only close a road: give it inf")
    if len(costs.live):
        changes.insert(0, live_changes(overlay, costs.live))
    arc_id = np.concatenate([some.arc_id for some in changes])
    change = np.concatenate([some.change for some in changes])
    rows: Any = np.rec.fromarrays([arc_id, change], formats="i8,i8", names="arc_id,change")
    rows = rows[rows["change"] != 0]
    rows = rows[last_of_each(rows, "arc_id")]
    conditions = Conditions((timetable or overlay).metric, overlay.bare(), area=Area())
    conditions.arc_id, conditions.change = (
        np.array(rows[name], np.int64) for name in ("arc_id", "change")
    )
    cells = conditions.arc_id >> CELL_SHIFT
    if ((cells < 0) | (cells >= graph.graph.leaf_count)).any():
        raise overlay.files[0].damage("it names a road that the map does not have")
    conditions.strike = STRIKE if timetable and graph.has_streets else NO_STRIKES
    if avoided.classes:
        if not graph.has_streets:
            raise InputError("a weighted graph has no classes of road; avoid an area instead")
        flags = (is_among(tags, avoided.classes) for tags in graph.table("ways"))
        conditions.avoided = np.fromiter(flags, np.uint8)
        if "toll" in avoided.classes:
            conditions.avoided_nodes = np.fromiter(map(takes_toll, graph.table("nodes")), np.uint8)
    touched: Bytes | None = np.zeros(graph.level_starts[-1] + 1, np.uint8)
    if avoided.polygons:
        if not graph.has_positions:
            raise InputError("this map has no positions, so it cannot avoid an area")
        conditions.area = area_of(avoided.polygons)
        conditions.positions = overlay.with_geometry.shapes
        touched = cells_near(overlay, conditions.area)
    if touched is not None:
        touched[cells] = True
        graph.mark_ancestors(touched)
        conditions.touched = touched
    return conditions


class KeptConditions(NamedTuple):
    """Conditions, with what they were made from."""

    key: Any  # all but the penalties
    penalties: Penalties
    conditions: Conditions


class RecentConditions:
    """The conditions last used on a map. The same costs give the same object, so that searches can
    keep their explored graphs."""

    def __init__(self) -> None:
        self._kept: deque[KeptConditions] = deque(maxlen=KEPT)
        self._lock = threading.Lock()

    @staticmethod
    def _key(costs: RequestCosts) -> Any:
        return costs.overlay, costs.timetable, len(costs.live), costs.avoided.key()

    def find(self, costs: RequestCosts) -> Conditions | None:
        """Return the kept conditions for some costs, or None. The penalties may still be as the
        user gave them."""
        key = self._key(costs)
        with self._lock:
            for at, one in enumerate(self._kept):
                if one.key == key and one.penalties.is_same(costs.penalties):
                    if isinstance(costs.penalties, Penalties):  # next time, known by identity
                        self._kept[at] = one._replace(penalties=costs.penalties)
                    return one.conditions
        return None

    def make(self, costs: RequestCosts) -> Conditions:
        """Make the conditions for some costs, and keep them."""
        given = costs.penalties
        costs = costs._replace(
            penalties=given if isinstance(given, Penalties) else Penalties(given)
        )
        conditions = conditions_for(costs)
        with self._lock:
            self._kept.appendleft(KeptConditions(self._key(costs), costs.penalties, conditions))
        return conditions

    def conditions(self, costs: RequestCosts) -> Conditions:
        """Return the conditions for some costs, making them only if they are not kept."""
        return self.find(costs) or self.make(costs)


RECENT_CONDITIONS = CacheKind[RecentConditions]()


def recent_conditions(session: Session) -> RecentConditions:
    return session.cache(RECENT_CONDITIONS).get(RecentConditions)
