"""The points of interest of one category or type, by where they are."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from extmem.errors import InputError
from extmem.lang.structs import Int64s
from layout.coordinates import DEGREE
from layout.graphfile import GraphFile
from pocketroute.base.messages import quoted
from pocketroute.base.plane import Floats
from pocketroute.gazetteer.categories import BY_TAG, CATEGORIES
from pocketroute.gazetteer.found import Result
from pocketroute.gazetteer.index import varints
from pocketroute.gazetteer.index.entries import EntryReader
from pocketroute.gazetteer.index.grid import Box, interest_grid
from pocketroute.gazetteer.lookup import IndexView, read_index
from pocketroute.store.session import Session

ALIASES = {"petrol": "fuel", "gas": "fuel", "water": "drinking_water", "charger": "charging"}
TYPES = {value: category for (_, value), (category, _) in BY_TAG.items() if value.isidentifier()}
TREE_SHIFT = 32


class PointsOfInterest(NamedTuple):
    """Some points of interest."""

    keys: Int64s  # each one's tree, shifted, and its entry's number
    degrees: Floats

    def chosen(self, which: Any) -> "PointsOfInterest":
        return PointsOfInterest(self.keys[which], self.degrees[which])


def has_interests(graph: GraphFile) -> bool:
    """Tell whether a street map was built with addresses and points of interest."""
    return bool(graph.meta["streets"].get("has_places"))


def category_and_type(text: object) -> tuple[str, str]:
    """Return the category that a user's word names, and the type within it, or nothing for any."""
    word = "_".join(text.lower().replace("-", " ").split()) if isinstance(text, str) else ""
    forms = [ALIASES.get(form, form) for form in (word, word.removesuffix("s"), word + "s")]
    for form in filter(CATEGORIES.__contains__, forms):
        return form, ""
    for form in filter(TYPES.__contains__, forms):
        return TYPES[form], form
    raise InputError(
        f"there is no category {quoted(str(text))}; choose from {', '.join(CATEGORIES)}, "
        "or a type within one, such as pharmacy or supermarket"
    )


class Interests:
    """A reader of a map's points of interest of one category or type."""

    def __init__(self, session: Session, wanted: str) -> None:
        self._session, (category, self._type) = session, category_and_type(wanted)
        self._grid = interest_grid(category)
        if not has_interests(session.snapshots.graph()):
            raise InputError(
                "the map has no points of interest; "
                "build it again from its extract, without --no-places"
            )

    def _rows_in(self, view: IndexView, box: Box) -> Iterator[Int64s]:
        for number, tree in enumerate(view.trees):
            for value in self._grid.values_in(tree, box):
                rows = varints.sums(varints.columns_in(value, 3)).T
                rows[:, 0] |= number << TREE_SHIFT
                if self._type:
                    rows = rows[[one == self._type for one in varints.text_in(value).split("\n")]]
                yield rows[box.holds(rows[:, 1:] / DEGREE)]

    def within(self, box: Box) -> PointsOfInterest:
        """Return those in a box. One that several regions have comes once."""
        parts = read_index(self._session, lambda view: list(self._rows_in(view, box)))
        rows = np.concatenate([np.empty((0, 3), np.int64), *parts])
        _, first, same = np.unique(
            rows[:, 1] << 32 | rows[:, 2] & 0xFFFF_FFFF, return_index=True, return_inverse=True
        )
        rows = rows[rows[:, 0] >> TREE_SHIFT == rows[first[same], 0] >> TREE_SHIFT]
        return PointsOfInterest(rows[:, 0], rows[:, 1:] / DEGREE)

    def results(self, keys: list[int]) -> list[Result]:
        def read(view: IndexView) -> list[Result]:
            readers = list(map(EntryReader, view.trees))
            return [
                Result.of_entry(readers[key >> TREE_SHIFT][key % (1 << TREE_SHIFT)]) for key in keys
            ]

        return read_index(self._session, read)
