"""Places that are given by name, where a request takes a position."""

from collections.abc import Sequence
from typing import Any

from extmem.errors import InputError
from extmem.progress import silent
from pocketroute.base.messages import quoted
from pocketroute.base.places import Point, Stop, checked_place
from pocketroute.gazetteer.found import Found, Nearby, told_apart
from pocketroute.gazetteer.lookup import scored_results
from pocketroute.store.session import Session

SUGGESTED = 3


def place_named(session: Session, text: str, near: Point | None) -> Found:
    """Return the best result for a text. Unlike a search, it must not just begin the result's
    name."""
    scored = scored_results(session, text, near, SUGGESTED, silent)
    found = list(told_apart((one.result for one in scored), None))
    for one, shown in zip(scored, found, strict=True):
        if not one.is_begun:
            return shown
    hint = f"; did you mean {' or '.join(map(str, found))}?" if found else ""
    raise InputError(f"nothing on the map is called {quoted(text)}{hint}")


def by_position(session: Session, places: Sequence[Any]) -> tuple[list[Any], dict[str, Found]]:
    """Return some places with a position for each name, and what each name was taken for.

    Of namesakes the one counts that is near the place before it, or for the first, near the next
    that is a position.
    """
    given = [place.point if isinstance(place, Found | Nearby | Stop) else place for place in places]
    near = next((place for place in given if isinstance(place, Point)), None)
    located, named = list(places), dict[str, Found]()
    for at, place in enumerate(places):
        if isinstance(place, str):
            if not session.snapshots.graph().has_streets or not any(map(str.isalpha, place)):
                checked_place(place)  # which refuses it
            named[place] = named.get(place) or place_named(session, place, near)
            place = named[place]
        if isinstance(place, Found | Nearby):
            located[at] = given[at] = place.point
        near = given[at] if isinstance(given[at], Point) else near
    return located, named
