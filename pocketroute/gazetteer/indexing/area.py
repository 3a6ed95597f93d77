"""What the index is made from, in one area: samples of the named roads, houses, and other
places."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from extmem.spool import Rows
from layout.streetnetwork import Tags, TagTable
from pocketroute.gazetteer.indexing.settlements import Plane, Reaches, Settlements
from pocketroute.gazetteer.words import key_of

# The middle of a segment of a road that has a name or a number.
SAMPLE = np.dtype([(name, np.int32) for name in ("lat", "lon", "sign", "rank")])
# A house, a town or a point of interest; or a house that is one too. `number` is 0 for none.
PLACE = np.dtype([(name, np.int32) for name in ("lat", "lon", "class", "number")])
# The keys of a sign that only the index has. The first is joined by `categories.SEPARATOR`.
OTHER_NAMES, ROAD_POSTCODE = "@others", "@postcode"


class Texts(NamedTuple):
    """The tables that the rows' numbers refer to."""

    signs: TagTable
    # The facts of `categories`, and of an address: its `street` or else its `village`, its `town`,
    # its `district` and its `postcode`.
    classes: TagTable
    number: Callable[[int], str]  # of a house; or several, with semicolons between them


class Area:
    """The rows of one area, and the means of reading their texts quickly."""

    def __init__(self, samples: Rows, places: Rows, texts: Texts, settlements: Rows) -> None:
        self.samples, self.places = samples, places
        first = (samples if len(samples) else places)[0]
        self.plane = Plane(int(first["lat"]), int(first["lon"]))
        self._settlements = Settlements(settlements, self.plane)
        self.sign: Callable[[int], Tags] = functools.cache(texts.signs.__getitem__)
        self.facts: Callable[[int], Tags] = functools.cache(texts.classes.__getitem__)
        self.number = functools.cache(texts.number)
        self.key_of = functools.cache(key_of)

    def settlements_at(
        self, lat: Any, lon: Any, reaches: Reaches, is_elsewhere: bool = False
    ) -> list[str]:
        """Return the name of the settlement that each of some positions belongs to, or nothing."""
        classes = self._settlements.nearest(lat, lon, reaches, is_elsewhere)
        return [self.facts(one).get("name", "") for one in classes]

    def context_of(self, locality: str, details: Sequence[str]) -> tuple[str, ...]:
        """Return a locality and those details that are not empty, nor another spelling of one."""
        distinct = {self.key_of(locality): locality}
        for detail in filter(None, details):
            distinct.setdefault(self.key_of(detail), detail)
        return tuple(distinct.values())


def looked_up(numbers: Any, value_of: Callable[[int], int]) -> Any:
    """Return a function's value for each of some numbers, calling it once for each distinct one, in
    the order in which they first occur."""
    distinct, first, back = np.unique(numbers, return_index=True, return_inverse=True)
    values, order = np.empty(len(distinct), np.int64), np.argsort(first)
    values[order] = list(map(value_of, distinct[order].tolist()))
    return values[back]
