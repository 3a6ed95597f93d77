"""Places on the command line: those given by name, and lists of results."""

import json
import re
from collections.abc import Sequence

import pocketroute as pr
from pocketroute.base.messages import quoted
from pocketroute.base.places import Place
from pocketroute.cli.console import say
from pocketroute.importers.pairs import parse_place
from pocketroute.routing.formats import printable, readable_distance, readable_duration
from pocketroute.store.session import session_of

# Numbers that are meant as a position or an id, even if they are no proper one.
NO_NAME = re.compile(r"(?:[\W\d_]|(?<=\d)e(?=[-+]?\d)|\b(?:nan|inf)\b)*", re.IGNORECASE)


def as_typed(text: str) -> str:
    """Return an argument with the letters that an ASCII locale could not decode, read as UTF-8."""
    return text.encode(errors="surrogateescape").decode(errors="replace")


def place_or_name(text: str) -> Place | str:
    """Parse an id or a position, and leave a name as it is."""
    return parse_place(text) if NO_NAME.fullmatch(text) else as_typed(text)


def position_of(text: str, taker: str) -> pr.Point:
    from pocketroute.gazetteer.search.coordinates import typed_position

    point = typed_position(text) or place_or_name(text)
    if not isinstance(point, pr.Point):
        raise pr.InputError(f"{taker} takes a position: LAT,LON")
    return point


def located(roads: pr.Roads, places: Sequence[Place | str]) -> list[Place]:
    """Return some places with a position for each name, and say what each name was taken for."""
    if not any(isinstance(place, str) for place in places) or not roads.has_streets:
        return [parse_place(place) if isinstance(place, str) else place for place in places]
    from pocketroute.gazetteer.named import by_position

    positions, named = by_position(session_of(roads), places)
    for text, found in named.items():
        say(printable(f"took {quoted(text)} for {found} at {found.point}"))
    return positions


def print_found(results: "Sequence[pr.Found | pr.Nearby]", as_json: bool) -> None:
    if as_json:
        print(json.dumps([one._asdict() | {"point": one.point._asdict()} for one in results]))
    for one in () if as_json else results:
        distance = "" if one.distance_m is None else readable_distance(one.distance_m)
        duration = readable_duration(one.duration_s) if isinstance(one, pr.Nearby) else ""
        details = ", ".join(filter(None, (one.kind, one.locality, distance, duration)))
        print(printable(f"{one.point!s:<23} {one.name} ({details})"))
