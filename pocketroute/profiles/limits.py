"""Comparing a vehicle with the limits on size, weight and incline."""

import functools
from collections.abc import Mapping

from layout.streetnetwork import Tags
from pocketroute.base import osmtags
from pocketroute.profiles import values

# [key of a limit] -> the size that it bounds, as a profile's `[vehicle]` names it
SIZES = {
    key + kind: size
    for key, size in (osmtags.LIMITS | dict.fromkeys(osmtags.WIDTHS, "width_m")).items()
    for kind in ("", ":physical", ":legal")
}
# Where there is a limit and its amount is not known, a car passes and nothing larger.
UNKNOWN_LIMITS = {
    "height_m": 2.0,
    "width_m": 2.0,
    "length_m": 6.0,
    "weight_t": 3.5,
    "axle_load_t": 2.0,
}
UNKNOWN = "below_default"


@functools.lru_cache(1024)
def limit_of(size: str, text: str) -> float | None:
    """Parse a limit. `none`, `default`, `unsigned` and other words set none, and neither does 0."""
    limit = values.weight_t(text) if size.endswith("_t") else values.length_m(text)
    says_there_is_one = text in (UNKNOWN, "yes") or not set(text).isdisjoint("123456789")
    return limit or (UNKNOWN_LIMITS[size] if says_there_is_one else None)


def is_too_steep(incline: str, vehicle: Mapping[str, float]) -> bool:
    """Whether a way's `incline`, as a map keeps it, is more than a vehicle manages either way."""
    if not (most := vehicle.get("max_incline_percent")):
        return False
    return incline == "steep" or (values.quantity(incline.lstrip("-"), {"": 1, "%": 1}) or 0) > most


def fits(tags: Tags, vehicle: Mapping[str, float]) -> bool:
    """Whether a vehicle is within all the limits in some tags, which are narrowed to it."""
    for key in filter(SIZES.__contains__, tags):
        limit = limit_of(SIZES[key], tags[key])
        if limit and limit < vehicle.get(SIZES[key], 0):
            return False
    return not is_too_steep(tags.get("incline", ""), vehicle)
