"""Traces in GeoJSON."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

from extmem.errors import InputError
from pocketroute.base.csvfile import plain_name
from pocketroute.base.geojson import MEMBERS
from pocketroute.base.geojsonfile import parse_geojson
from pocketroute.base.messages import first_few, note, quoted
from pocketroute.gps.files.fields import EXTRAS, joined
from pocketroute.gps.fixes import MOST_FIXES, TOO_MANY, Fix

# A geometry's type -> how deep its positions lie in its coordinates
DEPTHS = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2}
FIX_PROPERTIES = {"times", "coordtimes", "coordinateproperties", "speed", *chain(*EXTRAS.values())}


class GeoJsonReader:
    """What collects the positions of a GeoJSON value's points and lines, in their order."""

    def __init__(self) -> None:
        self.tracks: list[list[Fix]] = [[]]
        self.lines = self.points = self.without_geometry = 0
        self.properties: set[str] = set()

    def add(self, item: Any) -> None:
        kind = item["type"]
        if kind in MEMBERS:
            for member in item[MEMBERS[kind]]:
                self.add(member)
        elif kind == "Feature":
            if isinstance(item.get("properties"), dict):
                self.properties.update(item["properties"])
            if item["geometry"]:
                self.add(item["geometry"])
            else:
                self.without_geometry += 1
        else:
            given = item["coordinates"]
            for line in [[[given]], [given], given][DEPTHS[kind]]:
                if "Line" in kind:
                    self.tracks.append([])
                self.tracks[-1] += (Fix(lat, lon) for lon, lat, *_ in line)
                self.lines += "Line" in kind
                self.points += len(line) * ("Point" in kind)


def from_geojson(chunks: Iterable[bytes], shown: str) -> list[Fix]:
    value, reader = parse_geojson(chunks, shown, MOST_FIXES, TOO_MANY), GeoJsonReader()
    try:
        reader.add(value)
    except (KeyError, TypeError, ValueError, RecursionError):
        raise InputError(f"{shown} is not GeoJSON of points or lines") from None
    if reader.lines + bool(reader.points) > 1:
        parts = f"lines ({reader.lines:,})"
        parts += f" and points ({reader.points:,})" if reader.points else ""
        note(f"{shown}: its {parts} are read as one trace, in their order")
    if reader.without_geometry:
        note(f"{shown}: features without a geometry ({reader.without_geometry:,}) are skipped")
    if unread := sorted(name for name in reader.properties if plain_name(name) in FIX_PROPERTIES):
        names = first_few(list(map(quoted, unread)))
        note(f"{shown}: only positions are read from GeoJSON, and not {names}; use GPX or CSV")
    return joined(reader.tracks)
