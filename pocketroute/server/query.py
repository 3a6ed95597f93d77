"""Reading a request's URL as OSRM does, with its error codes."""

import re
from collections.abc import Callable, Container
from typing import Any, NamedTuple, TypeVar
from urllib.parse import parse_qsl

from overlay.query.journey import ANYWHERE_M
from pocketroute.base.messages import quoted
from pocketroute.base.places import Point, Stop
from pocketroute.server import polyline

T = TypeVar("T")

NUMBER = re.compile(r"[+-]?(\d{1,20}\.?\d{0,40}|\.\d{1,40})([eE][+-]?\d{1,2})?", re.ASCII)
WHOLE = re.compile(r"\d{1,18}", re.ASCII)
POLYLINE = re.compile(r"polyline(6?)\((.*)\)", re.DOTALL)
MOST_OPTIONS = 64
CREDENTIALS = ("access_token", "sku")  # that Mapbox's clients send with every request
# Mapbox's options without which the answer would be to another question.
NOT_SERVED = ("depart_at", "arrive_by", "engine", "ignore", "distributions")
AT_CURB: dict[str, Any] = {"unrestricted": False, "curb": True, "opposite": "opposite"}


class Refusal(Exception):
    """An error to answer a request with: OSRM's code for it, a message and an HTTP status."""

    def __init__(self, code: str, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.code, self.status = code, status


class Bearing(NamedTuple):
    """A heading, and by how many degrees a road's direction may differ from it."""

    heading: float
    heading_range: float


def number(text: str) -> float:
    if not NUMBER.fullmatch(text):
        raise ValueError
    return float(text)


def whole(text: str) -> int:
    if not WHOLE.fullmatch(text):
        raise ValueError
    return int(text)


def boolean(text: str) -> bool:
    return {"true": True, "false": False}[text.lower()]


def word_of(*words: str) -> Callable[[str], str]:
    """Return a parser that accepts one of some words, in any case."""
    return lambda text: words[words.index(text.lower())]


def list_of(item: Callable[[str], T], separator: str = ";") -> Callable[[str], list[T]]:
    """Return a parser for a list whose items are parsed by `item`."""
    return lambda text: [item(part) for part in text.split(separator)]


def position(text: str) -> Point:
    """Parse `longitude,latitude`."""
    lon, lat = map(number, text.split(","))
    return Point(lat, lon)


def radius(text: str) -> float:
    """Parse a radius in metres, or `unlimited`."""
    metres = ANYWHERE_M if text == "unlimited" else number(text)
    if metres < 0:
        raise Refusal("InvalidValue", "a radius cannot be negative")
    return max(metres, 0.1)


def bearing(text: str) -> Bearing:
    """Parse `heading,range`."""
    heading, heading_range = map(number, text.split(","))
    if not (0 <= heading <= 360 and 0 <= heading_range <= 180):
        raise Refusal("InvalidOptions", "a bearing is 0 to 360, with a range of 0 to 180")
    return Bearing(heading, heading_range)


class Query:
    """The coordinates and the options of a URL, which a service takes out one by one.

    An option that nothing has taken by the time of `finish` is an error.

    Attributes:
        ignored: The names of the options that were accepted, but are not applied.
        text: The coordinates and the options, in a form that is the same for equal requests.
    """

    def __init__(self, coordinates: str, query: str, *, is_posted: bool = False) -> None:
        try:
            pairs = parse_qsl(query, True, max_num_fields=MOST_OPTIONS)
        except ValueError:
            raise Refusal("TooBig", f"a request may have {MOST_OPTIONS} options") from None
        self._options = {name: value for name, value in pairs if name not in CREDENTIALS}
        if "exclude" in self._options:  # of any other option that is repeated, the last holds
            self._options["exclude"] = ",".join(value for name, value in pairs if name == "exclude")
        if is_posted and not coordinates:
            coordinates = self._options.pop("coordinates", "")
        self._coordinates, self.ignored = coordinates, list[str]()
        self.text = repr((coordinates, sorted(self._options.items())))

    @property
    def coordinate_count(self) -> int:
        """How many coordinates there are, if they are well formed."""
        if encoded := POLYLINE.fullmatch(self._coordinates):
            return max(1, len(polyline.NUMBER.findall(encoded[2])) // 2)
        return self._coordinates.count(";") + bool(self._coordinates)

    def take(self, name: str, parse: Callable[[str], T], default: Any = None) -> Any:
        """Remove an option and return its parsed value, or `default` if it was not given.

        `parse` refuses a text by raising `ValueError` or `KeyError`.
        """
        text = self._options.pop(name, None)
        try:
            return default if text is None else parse(text)
        except (ValueError, KeyError):
            raise Refusal("InvalidQuery", f"{name} cannot be {quoted(str(text))}") from None

    def take_each(self, name: str, parse: Callable[[str], T], count: int) -> list[T | None]:
        """Take an option that has a value for each coordinate. One that is left empty is None."""
        values = self.take(name, list_of(lambda part: parse(part) if part else None), [None])
        if values != [None] and len(values) != count:
            raise Refusal("InvalidOptions", f"{name} has {len(values)} values for {count} places")
        return values if len(values) == count else [None] * count

    def take_indices(self, name: str, count: int) -> list[int] | None:
        """Take an option that lists indices of coordinates. None stands for all of them."""
        indices = self.take(name, lambda text: None if text == "all" else list_of(whole)(text))
        if indices and max(indices) >= count:
            raise Refusal("InvalidOptions", f"{name} names a coordinate that is not there")
        return indices

    def ignore(self, name: str, parse: Callable[[str], T], usual: T) -> None:
        """Take an option that is not applied, and note it unless it asks for the `usual`."""
        if self.take(name, parse, usual) != usual:
            self.ignored.append(name)

    def given(self, names: Container[str]) -> list[str]:
        """List the options among some that were given, and are not yet taken."""
        return [name for name in self._options if name in names]

    def notes(self) -> dict[str, list[str]]:
        """Return the members that any answer has about its query."""
        return {"ignored_options": sorted(self.ignored)} if self.ignored else {}

    def finish(self) -> None:
        """Refuse the request if an option is left that was not taken."""
        for name in self._options:
            if name in NOT_SERVED:
                raise Refusal("NotImplemented", f"the server cannot honour {name}")
            raise Refusal("InvalidQuery", f"unknown option {quoted(name)}")

    def points(self, least: int, most: int) -> list[Point]:
        """Parse the coordinates, of which there must be from `least` to `most`."""
        text, encoded = self._coordinates, POLYLINE.fullmatch(self._coordinates)
        too_many = Refusal("TooBig", f"this service takes up to {most:,} coordinates")
        if text.count(";") >= most or len(text) > 130 * most:
            raise too_many
        try:
            if encoded:
                points = [Point(*one) for one in polyline.decode(encoded[2], 5 + len(encoded[1]))]  # type: ignore[union-attr]
            else:
                points = list_of(position)(text)
        except (ValueError, TypeError):
            wanted = "longitude,latitude with semicolons between, or polyline(...)"
            raise Refusal("InvalidQuery", f"coordinates are {wanted}") from None
        if len(points) > most:
            raise too_many
        if len(points) < least:
            raise Refusal("InvalidOptions", f"this service needs at least {least} coordinates")
        for point in points:
            if abs(point.lat) > 90 or abs(point.lon) > 180:
                raise Refusal("InvalidValue", f"{point.lon},{point.lat} is off the globe")
        return points

    def stops(self, least: int, most: int) -> list[Point | Stop]:
        """Return the coordinates as places, with OSRM's general options applied.

        Hints are accepted, and not needed.
        """
        points = self.points(least, most)
        self.take_each("hints", str, len(points))
        self.ignore("snapping", word_of("default", "any"), "default")
        radii = self.take_each("radiuses", radius, len(points))
        bearings = self.take_each("bearings", bearing, len(points))
        sides = self.take_each("approaches", lambda word: AT_CURB[word.lower()], len(points))
        stops: list[Point | Stop] = []
        for point, radius_m, given, side in zip(points, radii, bearings, sides, strict=True):
            heading, heading_range = given if given and given.heading_range < 180 else (None, None)
            stop = Stop(Point(*point, heading), radius_m, heading_range, side or False)
            stops.append(point if stop == Stop(point) else stop)
        return stops
