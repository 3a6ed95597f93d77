"""A route that has been found. Its cost is known; all else is read from the map when asked for."""

import abc
import copy
import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from pocketroute.base.places import Line
from pocketroute.directions.step import Step

if TYPE_CHECKING:
    from datetime import datetime

    from pocketroute.gazetteer.found import Found
    from pocketroute.routing.terms import Terms

AnyLeg = TypeVar("AnyLeg", bound="Leg")


class Leg(abc.ABC):
    """The part of a route from one of its places to the next.

    What a map cannot tell is None: a weighted graph knows no lengths, durations or steps. All but
    the cost is read on first use, from the map as it was when the route was found. After the map is
    closed, that raises.

    Attributes:
        metric: The name of the metric that the leg was found for.
        cost: The whole number that the search minimized. On a street map it is in hundredths of a
            second, or in decimetres if the profile minimizes distance, and includes penalties. On a
            weighted graph it is the sum of the arcs' weights.
    """

    __module__ = "pocketroute"

    metric: str
    cost: int

    def __repr__(self) -> str:
        return f"<Leg cost={self.cost} metric={self.metric!r}>"

    @abc.abstractmethod
    def unpack(self) -> int:
        """Work out the path now, without its ids or geometry, and return its number of edges."""

    @functools.cached_property
    @abc.abstractmethod
    def nodes(self) -> list[int]:
        """The input's ids of the nodes passed, in order."""

    @functools.cached_property
    @abc.abstractmethod
    def geometry(self) -> Line | None:
        """The line travelled, from where the start was snapped to where the end was.

        It is None on a map without positions.
        """

    @property
    def distance_m(self) -> float | None:
        """The length in metres, or None on a weighted graph."""
        return None

    @property
    def duration_s(self) -> float | None:
        """The travel time in seconds. A weighted graph has it only with a departure time."""
        return None

    @functools.cached_property
    def heights(self) -> list[float] | None:
        """The metres above the sea of each point of the geometry, or None without elevation.

        A point that no raster covered has the last height before it, or else the first. If none
        was covered, this is None too.
        """
        return None

    @property
    def ascent_m(self) -> float | None:
        """The sum of all rises in metres, or None on a map without elevation."""
        return None

    @property
    def descent_m(self) -> float | None:
        """The sum of all falls in metres, or None on a map without elevation."""
        return None

    @functools.cached_property
    def steps(self) -> list[Step] | None:
        """The instructions from departure to arrival, or None on a weighted graph."""
        return None

    def speed_limits(self) -> list[tuple[float, float | None]]:
        """Return each speed limit in km/h, after the metres from the start at which it begins.

        A limit is None where it is not known or there is none. A weighted graph has no entries.
        """
        return []


def one_at_a_time(legs: Sequence[AnyLeg]) -> Iterator[AnyLeg]:
    """Yield copies of some legs, so that what is read from each is not kept with the route."""
    return iter(legs) if len(legs) == 1 else map(copy.copy, legs)


def continued(parts: Iterable[NDArray[Any]]) -> Iterator[NDArray[Any]]:
    """Yield the nodes or points of each leg, without a first one that ended the leg before. A
    point's height makes no difference."""
    last = None
    for part in parts:
        if len(part) and last is not None and np.array_equal(np.ravel(part[0])[:2], last):
            part = part[1:]
        last = np.ravel(part[-1])[:2] if len(part) else last
        yield part


def points_with_heights(leg: Leg) -> NDArray[np.float64]:
    """Return a leg's line as rows of latitude, longitude and, if it has them, height."""
    line = np.asarray(leg.geometry)
    return line if leg.heights is None else np.column_stack([line, leg.heights])


def total(values: list[float | None]) -> float | None:
    """Return the sum to two decimals, or None if any value is."""
    return None if None in values else round(sum(filter(None, values), 0.0), 2)


class Totals(NamedTuple):
    """A route's figures without its path, as `Route.totals` and `Roads.totals` return them.

    Attributes:
        cost: The route's cost, in the unit of `Route.cost`.
        distance_m: The length in metres, or None on a weighted graph.
        duration_s: The travel time in seconds. A weighted graph has it only with a departure time.
        lower_bound: A cost that no route between the same places is below.
        upper_bound: The cost of the whole route that was found: `cost`, unless `is_prefix`.
            None if only its first `moves` were read.
        exact: Whether the route is proven to be a best one.
        is_prefix: Whether the figures are those of a route's first moves only.
        arrive: The time of arrival, or None if no departure time was given.
    """

    cost: int
    distance_m: float | None
    duration_s: float | None
    lower_bound: int
    upper_bound: int | None
    exact: bool = True
    is_prefix: bool = False
    arrive: "datetime | None" = None


Totals.__module__ = "pocketroute"


class Route:
    """A route from the first place to the last, with a `Leg`'s attributes for all `legs` together.

    What a map cannot tell is None. The path, and all that follows from it, is read on first use,
    from the map as it was when the route was found. After the map is closed, that raises.

    Attributes:
        legs: A `Leg` from each place to the next.
        metric: The name of the metric that the route was found for.
        cost: The whole number that the search minimized. On a street map it is in hundredths of a
            second, or in decimetres if the profile minimizes distance, and includes penalties. On a
            weighted graph it is the sum of the arcs' weights. With a departure, it is the time.
        lower_bound: A cost that no route between the same places is below.
        upper_bound: The cost of the whole route that was found: `cost`, unless `is_prefix`. The
            best route is proven to cost from `lower_bound` to this. None if only its first `moves`
            were read.
        exact: Whether the route is proven to be a best one.
        is_prefix: Whether this is only the first moves of a route, as for `prefix` or `moves`.
        depart: The time of departure, or None if none was given.
        arrive: The time of arrival, or None if no departure time was given.
        named: For each place that was given by its name, the `Found` that it was taken for.
    """

    __module__ = "pocketroute"

    exact, is_prefix = True, False
    depart: "datetime | None" = None  # if a time was given
    arrive: "datetime | None" = None

    def __init__(self, legs: list[Leg], terms: "Terms | None" = None) -> None:
        self.legs, self._terms = legs, terms
        self.named: dict[str, Found] = {}
        self.metric = legs[0].metric
        self.cost = self.lower_bound = sum(leg.cost for leg in legs)
        self.upper_bound: int | None = self.cost

    def __repr__(self) -> str:
        bound = "" if self.exact else f" lower_bound={self.lower_bound}"
        return f"<Route cost={self.cost}{bound} metric={self.metric!r}>"

    def unpack(self) -> int:
        """Work out the path now, without its ids or geometry, and return its number of edges."""
        return sum(leg.unpack() for leg in self.legs)

    def totals(self) -> Totals:
        """Return the route's cost, length, duration and bounds, without its path."""
        return Totals(*(getattr(self, name) for name in Totals._fields))

    @functools.cached_property
    def nodes(self) -> list[int]:
        """The input's ids of the nodes passed, in order. One where two legs meet stands once."""
        if len(self.legs) == 1:
            return self.legs[0].nodes.copy()
        parts = continued(np.array(leg.nodes, np.int64) for leg in self.legs)
        return np.concatenate(list(parts)).tolist()

    @functools.cached_property
    def geometry(self) -> Line | None:
        """The line travelled, from where the start was snapped to where the end was.

        It is None on a map without positions.
        """
        if len(self.legs) == 1 or self.legs[0].geometry is None:
            return self.legs[0].geometry
        parts = continued(np.asarray(leg.geometry) for leg in self.legs)
        return Line(np.concatenate(list(parts)))

    @property
    def distance_m(self) -> float | None:
        """The length in metres, or None on a weighted graph."""
        return total([leg.distance_m for leg in self.legs])

    @property
    def duration_s(self) -> float | None:
        """The travel time in seconds. A weighted graph has it only with a departure time."""
        return total([leg.duration_s for leg in self.legs])

    @functools.cached_property
    def heights(self) -> list[float] | None:
        """The metres above the sea of each point of the geometry, or None if a leg has none."""
        if any(leg.heights is None for leg in self.legs):
            return None
        parts = continued(map(points_with_heights, self.legs))
        return [height for part in parts for height in part[:, 2].tolist()]

    @property
    def ascent_m(self) -> float | None:
        """The sum of all rises in metres, or None on a map without elevation."""
        return total([leg.ascent_m for leg in self.legs])

    @property
    def descent_m(self) -> float | None:
        """The sum of all falls in metres, or None on a map without elevation."""
        return total([leg.descent_m for leg in self.legs])

    @functools.cached_property
    def steps(self) -> list[Step] | None:
        """The instructions of all legs in order, or None on a weighted graph.

        Each step's `geometry_index` counts in the geometry of its own leg.
        """
        if self.legs[0].steps is None:
            return None
        return [step for leg in self.legs for step in leg.steps or ()]

    def speed_limits(self) -> list[tuple[float, float | None]]:
        """Return each speed limit in km/h, after the metres from the start at which it begins.

        A limit is None where it is not known or there is none. A weighted graph has no entries.
        """
        limits, start_m = list[tuple[float, float | None]](), 0.0
        for leg in self.legs:
            for at_m, kmh in leg.speed_limits():
                if not limits or limits[-1][1] != kmh:
                    limits.append((round(start_m + at_m, 1), kmh))
            start_m += leg.distance_m or 0.0
        return limits


def terms_of(route: Route) -> "Terms":
    """Return what a route on a street map was asked for with."""
    terms = route._terms  # noqa: SLF001 - the one place where they are handed out
    assert terms is not None
    return terms
