"""Maps and stored profiles from release one, which knew fewer tags."""

import functools
import operator
import warnings
from typing import Any

from extmem.errors import InputError
from pocketroute.profiles import SHIPPED_PROFILES
from pocketroute.profiles.loading import load_profile, nested
from pocketroute.profiles.preferences import named_tags
from pocketroute.profiles.schema import Profile, blank, changed, merged

# The parts of the keys that a map without a `tag_set` holds.
KEYS = (
    "access vehicle motor_vehicle motorcar motorcycle moped hgv goods psv bus taxi emergency "
    "bicycle foot horse wheelchair hazmat maxheight maxwidth maxlength maxweight maxweightrating "
    "maxaxleload highway oneway maxspeed toll service junction area duration surface smoothness "
    "tracktype sac_scale mtb scale tunnel bridge ford motorroad cycleway bicycle_road cyclestreet "
    "sidewalk lit impassable barrier locked railway "
    "forward backward conditional physical left right both"
)

# [shipped profile] -> one of its modes, and an entry that only it and those which extend it have.
MARKS = {
    "truck": ("hgv", "preferences.highway.unclassified"),
    "car": ("motor_vehicle", "barriers.sally_port"),
    "bicycle": ("bicycle", "preferences.bicycle_road"),
    "foot": ("foot", "switches.avoid_steps"),
}
# The entries that shipped profiles have gained since.
ADDED = (
    "switches.avoid_fords avoid.avoid_fords switches.hazmat avoid.hazmat "
    "avoid.avoid_tolls.toll:n3 contraflow.cycleway:both preferences.4wd_only preferences.ford "
    "preferences.smoothness.horrible preferences.smoothness.very_horrible preferences.status "
    "preferences.winter_road preferences.ice_road preferences.via_ferrata_scale "
    "preferences.hgv_articulated preferences.goods preferences.trailer "
    "barriers.bump_gate barriers.hampshire_gate barriers.sliding_beam barriers.coupure "
    "barriers.horse_stile barriers.motorcycle_barrier barriers.log barriers.debris "
    "barriers.city_wall barriers.retaining_wall barriers.ditch barriers.guard_rail "
    "barriers.cable_barrier hills.speeds hills.climb_weight hills.steep_weight hills.avoided "
    "hills.steep_percent hills.steep_down_percent pushing.kinds pushing.speed_kmh pushing.weight "
    "pushing.hill_speeds delays.dismount_s speeds_if_allowed.elevator preferences.mtb:scale "
    "preferences.cycle_route preferences.hiking_route preferences.sidewalk preferences.tunnel"
)
# [entry that has changed since] -> its value in release one
REPLACED = {
    f"contraflow.cycleway:{side}": ["opposite", "opposite_lane", "opposite_track"]
    for side in ("left", "right")
}


def entry_at(profile: Profile, path: str) -> Any:
    """Return the entry of a profile with a dotted key, or None."""
    try:
        return functools.reduce(operator.getitem, path.split("."), profile)
    except KeyError:
        return None


@functools.cache
def shipped_profile(name: str) -> Profile:
    return load_profile(name, {})[1]


def completed(stored: Profile) -> Profile:
    """Add to a stored profile what the shipped one that it extends has gained since release one.

    Its own entries stay, and a profile that was written from nothing gains none.
    """
    profile = changed(blank(), stored)
    for name, (mode, mark) in MARKS.items():
        if mode in profile["modes"] and entry_at(profile, mark) is not None:
            for path, before in (dict.fromkeys(ADDED.split()) | REPLACED).items():
                entry = entry_at(shipped_profile(name), path)
                if entry is not None and entry_at(profile, path) == before:
                    profile = merged(profile, nested(path, entry))
            break
    return profile


def upgraded(stored: Profile) -> Profile:
    """Return a stored profile, `completed` if it lacks `access.other` as release one's do."""
    return completed(stored) if entry_at(stored, "access.other") is None else stored


def keys_of(profile: Profile) -> set[str]:
    """Return the keys of all the tags that a profile names."""
    return {*named_tags(profile), *profile["access"]["tags"]}


def check_keys(profile: Profile) -> None:
    """Refuse a profile that names a tag which maps of release one lack.

    Those that the shipped profiles name are let pass, since they must work on any map.
    """
    shipped = (keys_of(shipped_profile(name)) for name in SHIPPED_PROFILES)
    advice = "build it again from its extract"
    for key in sorted(keys_of(profile).difference(*shipped)):
        if not set(key.split(":")).issubset(KEYS.split()):
            raise InputError(f"this map was built without the tag {key!r}; {advice}")
    if named_tags(profile).get("ford", set()) & {"yes", "*"}:
        warnings.warn(f"this map was built without fords that are nodes; {advice}", stacklevel=1)
