"""The speed limit that a driver is shown. One that would be a guess counts as unknown."""

import functools

from overlay.metric.costing import IN_MPH, NO_LIMIT
from pocketroute.profiles import values

# The limits for cars that laws set by the kind of road, as `maxspeed` would give them.
BY_LAW = {
    **{f"{country}:urban": "50" for country in "at ch cz de dk fi fr hu it no pl pt ro se sk".split()},
    **{f"{country}:rural": "90" for country in "cz hu it pl pt ro ru sk".split()},
    **{f"{country}:motorway": "130" for country in "at cz dk fr hu it ro sk".split()},
    **{"at:rural": "100", "de:rural": "100", "ch:rural": "80", "dk:rural": "80", "ru:urban": "60"},
    **{"de:motorway": "none", "ch:motorway": "120", "pt:motorway": "120", "de:bicycle_road": "30"},
    **{"gb:nsl_single": "60 mph", "gb:nsl_dual": "70 mph", "gb:motorway": "70 mph"},
}


@functools.lru_cache(1024)
def packed_limit(maxspeed: str) -> int:
    """Return a tag's limit as a rule holds it. Of several, the lowest counts."""
    limits = []
    for part in values.parts(maxspeed):
        text = zone[1] if (zone := values.ZONE.fullmatch(part)) else BY_LAW.get(part, part)
        if text == "none":
            limits.append((float(NO_LIMIT), NO_LIMIT))
        elif kmh := values.quantity(text, values.SPEED_UNITS):
            is_mph = text.endswith("mph") or part.startswith("gb:zone")
            number = round(kmh / values.MILE_KM if text.endswith("mph") else kmh)
            limits += [(kmh, number | IN_MPH * is_mph)] * (0 < number < NO_LIMIT)
    return min(limits, default=(0, 0))[1]
