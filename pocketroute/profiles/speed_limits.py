"""The speed limit that a driver is shown. One that would be a guess counts as unknown."""

import functools

from overlay.metric.costing import IN_MPH, NO_LIMIT
from pocketroute.profiles import values

# The limits that laws set by the kind of road: [kind] -> [limit] -> the countries that have it.
BY_LAW = {
    "urban": {"50": "at ch cz de dk fi fr hu it no pl pt ro se sk", "60": "ru"},
    "rural": {"80": "ch dk", "90": "cz hu it pl pt ro ru sk", "100": "at de"},
    "motorway": {"120": "ch pt", "130": "at cz dk fr hu it ro sk", "none": "de", "70 mph": "gb"},
    "nsl_single": {"60 mph": "gb"},
    "nsl_dual": {"70 mph": "gb"},
    "bicycle_road": {"30": "de"},
}


def as_signposted(text: str) -> str:
    """Return a value such as `de:urban` or `de:zone30` as the limit that it stands for."""
    country, _, kind = text.partition(":")
    if zone := values.ZONE.fullmatch(text):
        return zone[1] + " mph" * (country == "gb")
    known = BY_LAW.get(kind, {})
    return next((limit for limit, own in known.items() if country in own.split()), text)


@functools.lru_cache(1024)
def packed_limit(maxspeed: str) -> int:
    """Return a tag's limit as a rule holds it. Of several, the lowest counts."""
    limits = []
    for text in map(as_signposted, values.parts(maxspeed)):
        if text == "none":
            limits.append((float(NO_LIMIT), NO_LIMIT))
        elif kmh := values.quantity(text, values.SPEED_UNITS):
            is_mph = text.endswith("mph")
            if 0 < (number := round(kmh / values.MILE_KM if is_mph else kmh)) < NO_LIMIT:
                limits.append((kmh, number | IN_MPH * is_mph))
    return min(limits, default=(0, 0))[1]
