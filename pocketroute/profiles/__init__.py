"""Profiles: TOML files that say how a way of travelling uses each kind of road."""

SHIPPED_PROFILES = (
    *("car", "truck", "bicycle", "foot", "shortest"),
    *("racing-bicycle", "mountain-bike", "hiking", "wheelchair"),
)
