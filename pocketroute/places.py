"""The places that a route can start at, pass and end at."""

import operator
from typing import Any, NamedTuple, TypeAlias

from extmem.errors import InputError


class Point(NamedTuple):
    """A position in degrees (WGS 84)."""

    lat: float
    lon: float

    def __str__(self) -> str:
        return f"{self.lat},{self.lon}"


Point.__module__ = "pocketroute"
Place: TypeAlias = int | Point


def checked_place(place: Any) -> Place:
    if isinstance(place, Point):
        return place
    if isinstance(place, bool) or not hasattr(place, "__index__"):
        raise InputError(f"a place is an id or a pocketroute.Point(lat=, lon=), not {place!r}")
    return operator.index(place)
