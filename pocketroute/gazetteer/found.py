"""Results as users see them, of which no two in a list look alike."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from overlay.query.lines import METRES_PER_DEGREE
from pocketroute.base.places import Point, metres_between
from pocketroute.gazetteer.categories import ADDRESS, STREET, is_place
from pocketroute.gazetteer.index.entries import Entry
from pocketroute.gazetteer.vocabulary import vocabulary
from pocketroute.gazetteer.words import key_of, words_in

# Within which two results of one name, kind and locality are the same thing
SAME_STREET_M, SAME_PLACE_M, SAME_POINT_M = 4000, 3000, 120


class Found(NamedTuple):
    """An address, a street, a town or a point of interest, as `Roads.search` finds it.

    Attributes:
        name: Its name. An address's is its street and its number, a road without a name has its
            number, and a point of interest without one says what it is, as `Parking` does.
        kind: `address`, `street`, `postcode`, or `position` for typed coordinates; a category of
            points of interest, such as `fuel`; or OpenStreetMap's word for a place, such as `city`,
            `village` or `suburb`.
        locality: Its postal town, or else the nearest settlement. It is empty for a place, and if
            no settlement is near. Where an earlier result would look the same, more follows after a
            comma: a street, a district, a city, or at last the position.
        point: Its position. That of a street is on the street.
        distance_m: The straight distance from the position that was given, in metres; None without
            one.
    """

    name: str
    kind: str
    locality: str
    point: Point
    distance_m: float | None

    def __str__(self) -> str:
        return f"{self.name} ({', '.join(filter(None, (self.kind, self.locality)))})"


class Nearby(NamedTuple):
    """A point of interest that `Roads.nearby` found, and the best route to it.

    Attributes:
        name: Its name, or what it is if it has none.
        kind: Its category.
        locality: Where it is, as in a `Found`.
        point: Its position.
        distance_m: The route's length in metres.
        duration_s: The route's duration in seconds.
        cost: The route's cost, in the metric's own unit.
    """

    name: str
    kind: str
    locality: str
    point: Point
    distance_m: float
    duration_s: float
    cost: int


Found.__module__ = Nearby.__module__ = "pocketroute"


class Result(NamedTuple):
    """A result before it is told from the others in its list."""

    name: str
    kind: str
    context: tuple[str, ...]
    point: Point

    @staticmethod
    def of_entry(entry: Entry) -> "Result":
        return Result(entry.name or entry.type_words, entry.kind, entry.context, entry.point)

    @staticmethod
    def of_house(street: Entry, number: str, point: Point) -> "Result":
        """Return an address, with its number where the street's language puts it."""
        is_first = any(word.text in vocabulary().number_first for word in words_in(street.name))
        name = f"{number} {street.name}" if is_first else f"{street.name} {number}"
        return Result(name, ADDRESS, street.context, point)

    def looks(self) -> tuple[str, str, str]:
        return key_of(self.name), self.kind, key_of(self.context[0])

    def is_at(self, other: "Result") -> bool:
        """Tell whether a result that looks the same is so near that it is the same thing."""
        if abs(self.point.lat - other.point.lat) * METRES_PER_DEGREE > SAME_STREET_M:
            return False
        reach_m = SAME_PLACE_M if is_place(self.kind) else SAME_POINT_M
        return metres_between(self.point, other.point) < (
            SAME_STREET_M if self.kind == STREET else reach_m
        )


def told_apart(results: Iterable[Result], near: Point | None) -> Iterator[Found]:
    """Yield some results, each with enough of its context to differ from those before it."""
    seen: dict[tuple[str, str, str], list[Result]] = {}
    shown: set[tuple[tuple[str, str, str], str]] = set()
    for result in results:
        (locality, *details), earlier = result.context, seen.setdefault(looks := result.looks(), [])
        if earlier:
            details = [one for one in details if one not in earlier[0].context]
            details += [f"{result.point.lat:.{n}f} {result.point.lon:.{n}f}" for n in (3, 7)]
            detail = next((one for one in details if (looks, one) not in shown), details[-1])
            shown.add((looks, detail))
            locality = ", ".join(filter(None, (locality, detail)))
        earlier.append(result)
        distance_m = None if near is None else round(metres_between(near, result.point), 1)
        yield Found(result.name, result.kind, locality, result.point, distance_m)
