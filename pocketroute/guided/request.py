"""A request with costs or limits of its own, from its arguments to its routes."""

import contextlib
import functools
import math
import time
from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

from extmem.errors import InputError
from extmem.lang.structs import Int64s
from overlay.metric.overlayfile import OverlayFile
from overlay.metric.overrides import NO_OVERRIDES
from overlay.search.dijkstra import INFINITY
from pocketroute.base.options import count_within, one_of, size_in_bytes
from pocketroute.base.places import Place, positive
from pocketroute.guided.anytime import AnytimeSearch, Limits, SearchFactory
from pocketroute.guided.conditions import NO_PENALTIES, RequestCosts, recent_conditions
from pocketroute.guided.deadlines import collector_paused, stopping_at
from pocketroute.guided.groups import paths_to
from pocketroute.guided.legs import GuidedWeightedLeg
from pocketroute.guided.moves import MoveExtraction
from pocketroute.guided.options import GuidedOptions
from pocketroute.guided.penalties import avoided_of
from pocketroute.guided.planner import (
    GuidedLeg,
    GuidedStreetPlanner,
    GuidedWeightedPlanner,
    LegContext,
)
from pocketroute.guided.searcher import LAZY_ORACLE, SearchSetup
from pocketroute.native.libraries import DEVICE, GUIDED
from pocketroute.native.loader import load
from pocketroute.routing.locate import arc_ids_of_vertices
from pocketroute.routing.route import Route
from pocketroute.routing.terms import Terms
from pocketroute.store.session import Session

if TYPE_CHECKING:
    from datetime import datetime

ORACLES = ("lazy", "reverse", "forward")
DEFAULT_MEMORY, LEAST_MEMORY = 40 << 20, 64 << 10
LONGEST_PREFIX = 10**9


def checked(options: GuidedOptions) -> GuidedOptions:
    """Check a user's options, and return them parsed and with their defaults."""
    epsilon = 1.0 if options.epsilon is None else options.epsilon
    if not (isinstance(epsilon, float | Real) and float(epsilon) >= 1):
        raise InputError(f"epsilon is a factor from 1 up, such as 1.1 for 10%, not {epsilon!r}")
    memory = DEFAULT_MEMORY if options.memory is None else size_in_bytes(options.memory, "memory")
    if memory < LEAST_MEMORY:
        raise InputError(f"a search needs at least 64K of memory, not {options.memory}")
    oracle = one_of(options.oracle or ORACLES[0], ORACLES, "oracle")
    if options.depart is not None and oracle != ORACLES[0]:
        raise InputError("a route with a departure time takes the lazy oracle")
    if options.landmarks is not None and options.depart is None:
        raise InputError("landmarks are for a route with a departure time")
    if options.queue is not None and options.landmarks is None:
        raise InputError("a queue is for a route by landmarks")
    if options.moves is not None and oracle == ORACLES[0]:
        raise InputError("moves are read from the reverse or the forward oracle; name one")
    if options.moves is not None and (options.prefix is not None or epsilon != 1):
        raise InputError("moves take no search, so they go with neither prefix nor epsilon")
    budget = math.inf if options.budget_ms is None else options.budget_ms
    return options._replace(
        penalties=NO_PENALTIES if options.penalties is None else options.penalties,
        avoid=avoided_of(options.avoid),
        epsilon=float(epsilon),
        budget_ms=positive(budget, "the budget", "milliseconds"),
        prefix=None
        if options.prefix is None
        else count_within(options.prefix, "the prefix", LONGEST_PREFIX),
        moves=None
        if options.moves is None
        else count_within(options.moves, "the number of moves", LONGEST_PREFIX),
        oracle=oracle,
        memory=memory,
    )


def cut_after(legs: list[GuidedLeg], arc_count: int) -> list[GuidedLeg]:
    """Return the legs as far as their first `arc_count` arcs."""
    for number, leg in enumerate(legs):
        if arc_count == 0:
            return legs[:number]
        if shorter := leg.cut_after(arc_count):
            return [*legs[:number], shorter]
        arc_count -= leg.unpack()
    return legs


def load_once(overlay: OverlayFile) -> None:
    """Load what only a process's first request pays for, and no budget could."""
    load(DEVICE, GUIDED)
    if overlay.graph.has_streets:
        _ = overlay.with_geometry


class GuidedRequest:
    """A request's conditions, oracle and limits, ready for any number of routes."""

    def __init__(self, session: Session, overlay: OverlayFile, options: GuidedOptions) -> None:
        self._session = session
        if options.budget_ms is not None:
            load_once(overlay)
        self._began: float | None = time.perf_counter()
        self.options = options = checked(options)
        self.depart: datetime | None = None
        request_costs = RequestCosts(overlay, None, NO_OVERRIDES, options.avoid, options.penalties)
        oracle: Any = LAZY_ORACLE
        new_search: SearchFactory = AnytimeSearch
        departure = 0
        if options.depart is not None:
            from pocketroute.guided.timed.timetable import timetable_of

            timetable = timetable_of(session, overlay)
            self.depart = timetable.moment(options.depart)
            live = overlay.in_force_at(self.depart.timestamp())
            request_costs = request_costs._replace(timetable=timetable, live=live)
            departure = timetable.clock_at(self.depart)
        if options.landmarks is not None:
            from pocketroute.guided.timed.landmarks import landmarks_of

            oracle = landmarks_of(session, timetable)
            new_search = oracle.search_factory(options.landmarks, options.queue)
        elif options.oracle != ORACLES[0]:
            from pocketroute.guided.stored import oracle_of

            oracle = oracle_of(session, overlay, options.oracle)
        if options.moves:
            new_search = functools.partial(MoveExtraction, count=options.moves)
        recent = recent_conditions(session)
        if (conditions := recent.find(request_costs)) is None:
            conditions, self._began = recent.make(request_costs), None
        # What holds for a later route from elsewhere, which no stored oracle may have a row for.
        self.lasting = options._replace(
            depart=self.depart, prefix=None, oracle=None, landmarks=None, moves=None, queue=None
        )
        self.timetable = request_costs.timetable
        setup = SearchSetup(conditions, oracle, options.memory)
        self.context = LegContext(
            overlay,
            request_costs.timetable or overlay,
            setup,
            Limits(options.epsilon),
            departure,
            new_search,
        )

    def _context_with_deadline(self) -> LegContext:
        """Return the context with the next route's deadline. The first route's budget began with
        the call, unless the conditions had to be made."""
        deadline = (self._began or time.perf_counter()) + self.options.budget_ms / 1000
        self._began = None
        return self.context._replace(limits=Limits(self.options.epsilon, deadline, deadline))

    def route(self, places: Sequence[Place], radius_m: float) -> Route:
        """Return the route through some places, with its bounds and any times."""
        context = (
            self._context_with_deadline() if self.options.budget_ms < math.inf else self.context
        )
        kind = GuidedStreetPlanner if context.overlay.graph.has_streets else GuidedWeightedPlanner
        with self._session.pool as searcher, stopping_at(searcher, context.limits.deadline):
            planner = kind(searcher, context, radius_m, len(places) - 1)
            legs = planner.guided_legs(places, self._session)
        count = self.options.prefix or self.options.moves
        kept = cut_after(legs, count) if count else legs
        route = Route(list(kept), Terms(context.overlay, places, radius_m, True, self.lasting))
        route.lower_bound = sum(planner.searches.bounds)
        route.is_prefix = kept != legs
        is_known = not (route.is_prefix and self.options.moves)
        route.upper_bound = sum(leg.cost for leg in legs) if is_known else None
        route.exact = route.lower_bound == route.upper_bound
        if self.depart is not None:
            from pocketroute.guided.timed.moments import later

            seconds = route.cost / context.costs.metric.schedule.ticks_per_second
            route.depart, route.arrive = self.depart, later(self.depart, seconds)
        return route

    def arc_ids_of(self, places: Sequence[Any]) -> Int64s | None:
        """Return each place's arc id or ABSENT; or None if `routes_to` cannot serve this
        request."""
        options, graph = self.options, self.context.overlay.graph
        is_exact = options.epsilon == 1 and options.budget_ms == math.inf
        is_plain = is_exact and not (options.prefix or options.moves) and options.depart is None
        if graph.has_streets or options.avoid.polygons or not is_plain:
            return None
        with self._session.pool as searcher:
            return arc_ids_of_vertices(searcher, graph, places)

    def routes_to(self, starts: Int64s, end: int) -> list[Route | None]:
        """Return the routes to `end` from as many of the first starts as there is room for. Each is
        None where there is no route."""
        with self._session.pool as searcher:
            packed_paths = list(paths_to(searcher, self.context.setup, starts, end))
        return [
            Route([GuidedWeightedLeg(self._session, self.context.costs, start, packed)])
            if packed.cost < INFINITY
            else None
            for start, packed in zip(starts.tolist(), packed_paths, strict=False)
        ]


def guided_route(
    session: Session,
    overlay: OverlayFile,
    places: Sequence[Place],
    radius_m: float,
    may_turn_back: bool,
    options: GuidedOptions,
) -> Route:
    """Return the route through some places under a request's own costs or limits."""
    if not may_turn_back and len(places) > 2:
        raise InputError("continue_straight does not go with a request's own costs or limits")
    if options.moves is not None and len(places) > 2:
        raise InputError("moves do not go with via places; ask for those towards the first")
    with collector_paused() if options.budget_ms else contextlib.nullcontext():
        return GuidedRequest(session, overlay, options).route(places, radius_m)
