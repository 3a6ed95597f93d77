"""What the readers of traces share: a fix from the texts of its fields, and tracks end to end."""

from collections.abc import Iterable
from datetime import UTC, datetime

from extmem.errors import InputError
from pocketroute.base import csvfile
from pocketroute.base.csvfile import decimal_number, is_number
from pocketroute.base.messages import quoted
from pocketroute.gps.fixes import Fix

POSITION = {"lat": csvfile.LATITUDES, "lon": csvfile.LONGITUDES}
EXTRAS = {
    "time": ("time", "timestamp", "datetime", "seconds", "t"),
    "heading": ("heading", "bearing", "course"),
    "speed": ("speedms", "speedmps"),  # a bare `speed` could be in km/h
    "accuracy_m": ("accuracy", "accuracym"),
}
MILLISECONDS_FROM = 1e11  # as seconds since 1970, that would be in the year 5138


def seconds_of(text: str) -> float:
    """Parse a time in seconds, milliseconds since 1970 or ISO 8601, and return it in seconds."""
    if is_number(text):
        number = decimal_number(text, "the time")
        return number / 1000 if number > MILLISECONDS_FROM else number
    try:
        when = datetime.fromisoformat(text.upper())
    except ValueError:
        raise InputError(f"the time {quoted(text)} is neither seconds nor ISO 8601") from None
    return when.replace(tzinfo=when.tzinfo or UTC).timestamp()


def fix_of(cells: dict[str, str]) -> Fix:
    """Parse a fix from the texts of its fields. All but the position may be empty."""
    known = {
        role: seconds_of(text) if role == "time" else decimal_number(text, role)
        for role, text in cells.items()
        if text or role in POSITION
    }
    return Fix(**known)


def joined(tracks: Iterable[list[Fix]]) -> list[Fix]:
    """Return some tracks as one trace, in which each later track's first fix is marked."""
    fixes: list[Fix] = []
    for track in filter(None, tracks):
        fixes += [track[0]._replace(begins_track=True), *track[1:]] if fixes else track
    return fixes
