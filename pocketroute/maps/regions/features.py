"""The GeoJSON file that names a map's regions."""

import sys
import unicodedata
from typing import Any

from extmem.errors import InputError
from pocketroute.base.geojson import Polygon, polygons_of
from pocketroute.base.geojsonfile import parse_geojson
from pocketroute.base.messages import first_few, quoted
from pocketroute.base.text import PathLike, shown_name, text_chunks

MOST_REGIONS, LONGEST_NAME = 1000, 200  # the name in bytes
MOST_CORNERS, LARGEST_MB = 2_000_000, 200  # of the whole file
TOO_MANY = f"the regions may have up to {MOST_CORNERS:,} corners in all"


def normalized(name: str) -> str:
    """Return a region's name as it is stored and compared."""
    return unicodedata.normalize("NFC", name).strip()


def name_of(feature: Any) -> str:
    """Return a feature's name, which must also do for a file."""
    properties = feature.get("properties") if isinstance(feature, dict) else None
    given = properties.get("name") if isinstance(properties, dict) else None
    name = normalized(str(given)) if type(given) in (str, int) else ""
    if not name and isinstance(properties, dict) and "name" in properties:
        raise InputError('its "name" is empty, or no text')
    if not name:
        others = list(map(quoted, properties)) if isinstance(properties, dict) else []
        raise InputError('it has no property "name"' + f", only {first_few(others)}" * bool(others))
    is_plain = all(one.isprintable() or unicodedata.category(one) in ("Zs", "Cf") for one in name)
    if not is_plain or set(name) & set("/\\") or len(name.encode()) > LONGEST_NAME:
        raise InputError(
            f"the name {quoted(name)} cannot be a file's: it may have up to {LONGEST_NAME} bytes, "
            "without slashes or control characters"
        )
    if name.encode(sys.getfilesystemencoding(), "replace") != name.encode():
        raise InputError(f"the name {name!a} cannot be a file's in this locale; use a UTF-8 one")
    return name


def features_in(value: Any) -> list[Any]:
    kind = value.get("type") if isinstance(value, dict) else None
    features = (
        [value] if kind == "Feature" else kind == "FeatureCollection" and value.get("features")
    )
    if not features or not isinstance(features, list):
        raise InputError('regions must be GeoJSON features, each with polygons and a "name"')
    if len(features) > MOST_REGIONS:
        raise InputError(f"there may be up to {MOST_REGIONS:,} regions")
    return features


def regions_of(value: Any) -> dict[str, list[Polygon]]:
    """Return the polygons of each feature of a GeoJSON value, by its name."""
    regions: dict[str, list[Polygon]] = {}
    number_of: dict[str, int] = {}  # some file systems do not tell capitals apart
    for number, feature in enumerate(features_in(value), 1):
        try:
            name = name_of(feature)
            if (earlier := number_of.setdefault(name.casefold(), number)) != number:
                raise InputError(
                    f"it is called {quoted(name)}, like feature {earlier}; "
                    "make one MultiPolygon of them, or name them differently"
                )
            regions[name] = polygons_of(feature)
            if not regions[name]:
                raise InputError("it has no polygon")
        except InputError as error:
            raise InputError(f"feature {number}: {error}") from None
    return regions


def read_regions(path: PathLike) -> dict[str, list[Polygon]]:
    shown = shown_name(path)
    value = parse_geojson(text_chunks(path, most_mb=LARGEST_MB), shown, MOST_CORNERS, TOO_MANY)
    try:
        return regions_of(value)
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None
