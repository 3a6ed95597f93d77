"""What a profile may say. Checking one gives a clean copy, or an error that names the key."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from typing import Any, NoReturn, TypeAlias

from extmem.errors import InputError
from pocketroute.base import osmtags

Profile: TypeAlias = dict[str, Any]
Check: TypeAlias = Callable[[Any, str], Any]  # (value, its key) -> the clean value

NEVER, AVOID, ENDS_ONLY = "never", "avoid", "ends_only"
AVOID_HILLS = "avoid_hills"  # the switch that every profile has
ANY_VALUE = "*"  # in a table by value: any that it does not name, except `no`
TRUTHS = {"true": True, "yes": True, "on": True, "1": True}
TRUTHS |= {"false": False, "no": False, "off": False, "0": False}
# Values that a tag often has. Any other may be used, unless it is a near miss of one of these.
COMMON_VALUES = {
    "surface": "asphalt concrete paved paving_stones sett cobblestone wood metal compacted "
    "fine_gravel gravel pebblestone unpaved ground dirt earth grass sand mud",
    "smoothness": "excellent good intermediate bad very_bad horrible very_horrible impassable",
    "barrier": "other bollard block gate lift_gate swing_gate sliding_gate kissing_gate "
    "cycle_barrier toll_booth cattle_grid kerb stile turnstile chain wall fence "
    "raised_kerb sliding_beam motorcycle_barrier cable_barrier",
}
NEAR_MISS = 0.82
KEPT_VALUES = osmtags.NODE_FEATURES | {
    "highway": (*osmtags.RANK, *osmtags.NODE_FEATURES["highway"])
}
ALL_KEYS = osmtags.WAY_KEYS | osmtags.NODE_KEYS


def wrong(key: str, wanted: str, value: Any) -> InputError:
    """Return the error for a value that is not what its key wants."""
    return InputError(f"{key} must be {wanted}, not {value!r:.60}")


def nearest_of(word: str, known: Iterable[str], likeness: float) -> list[str]:
    """List the known word that is most like `word`, if it is alike enough."""
    import difflib

    return difflib.get_close_matches(word, list(known), 1, likeness)


def unknown_key(key: str, known: Iterable[str]) -> InputError:
    """Return the error for a dotted key whose last part is unknown, naming the nearest known."""
    prefix, dot, last = key.rpartition(".")
    nearest = nearest_of(last, known, 0)
    return InputError(f"unknown key '{key}'; the nearest is '{prefix}{dot}{''.join(nearest)}'")


def fail(message: str) -> NoReturn:
    raise InputError(message)


def truth(value: Any, key: str) -> bool:
    """Check a boolean, which may also be written as yes or no, on or off, 1 or 0."""
    if str(value).strip().lower() not in TRUTHS:
        raise wrong(key, "true or false", value)
    return TRUTHS[str(value).strip().lower()]


def number(low: float, high: float) -> Check:
    """Return a check for a number in a range. A decimal comma is allowed, except before three
    digits, where it might separate thousands."""

    def check(value: Any, key: str) -> float:
        try:
            text = str(value)
            clean = math.nan if len(text.partition(",")[2]) == 3 else float(text.replace(",", "."))
        except ValueError:
            clean = math.nan
        if not low <= clean <= high:
            raise wrong(key, f"a number from {low:g} to {high:g}", value)
        return clean

    return check


def choice(*options: str) -> Check:
    """Return a check for one of some words, in either case."""

    def check(value: Any, key: str) -> str:
        if str(value).strip().lower() not in options:
            raise wrong(key, " or ".join(f"'{option}'" for option in options), value)
        return str(value).strip().lower()

    return check


def text(value: Any, key: str) -> str:
    """Check a string, and return it trimmed and in lower case."""
    if not isinstance(value, str):
        raise wrong(key, "text in quotes", value)
    return value.strip().lower()


def local_time(value: Any, key: str) -> str:
    """Check a date and time without a zone, and return it in ISO form to the minute."""
    try:
        when = datetime.fromisoformat(str(value).strip())
    except ValueError:
        when = None
    if when is None or when.tzinfo or len(str(value).strip()) <= len(date.min.isoformat()):
        raise wrong(key, "a local date and time such as 2027-01-04T08:00", value)
    return when.isoformat(timespec="minutes")


def list_of(item: Check) -> Check:
    """Return a check for a list, or for text with commas, whose items pass `item`."""

    def check(value: Any, key: str) -> list[Any]:
        items = value.split(",") if isinstance(value, str) else value
        if not isinstance(items, list | tuple):
            raise wrong(key, "a list", value)
        return [item(one, key) for one in items]

    return check


def table(check_for: Callable[[str, str], Check]) -> Check:
    """Return a check for a table. `check_for(name, key)` gives an entry's check, or raises if there
    can be no such entry."""

    def check(value: Any, key: str) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise wrong(key, "a table", value)
        clean = {}
        for written, item in value.items():
            name = str(written).strip().lower()
            path = f"{key}.{name}".lstrip(".")
            if name in clean:
                raise InputError(f"{path} is given twice")
            clean[name] = check_for(name, path)(item, path)
        return clean

    return check


def fields(checks: Mapping[str, Check]) -> Check:
    """Return a check for a table that may have only these keys, each with its own check."""

    def check_for(name: str, key: str) -> Check:
        if name not in checks:
            raise unknown_key(key, checks)
        return checks[name]

    return table(check_for)


@functools.lru_cache(1024)
def is_near_miss(tag: str, value: str) -> bool:
    """Whether a value is not a common one of its tag, but very like one."""
    common = COMMON_VALUES.get(tag, "").split()
    return bool(common and value not in common and nearest_of(value, common, NEAR_MISS))


def check_tag_value(tag: str, value: str, key: str) -> str:
    """Return a tag's value, unless it is one that maps lack, or a near miss of a common one."""
    if tag in KEPT_VALUES and value not in KEPT_VALUES[tag]:
        raise unknown_key(key, KEPT_VALUES[tag])
    if is_near_miss(tag, value):
        raise unknown_key(key, COMMON_VALUES[tag].split())
    return value


def by_value(tag: str, item: Check) -> Check:
    """Return a check for a table whose keys are values of `tag`, and whose entries pass `item`."""
    return table(lambda name, key: check_tag_value(tag, name, key) and item)  # type: ignore[arg-type,return-value]


def values_of(tag: str) -> Check:
    """Return a check for a list of values of `tag`."""
    return list_of(lambda one, key: check_tag_value(tag, text(one, key), f"{key}.{one}"))


def by_tag(check_of: Callable[[str], Check], keys: frozenset[str] = osmtags.WAY_KEYS) -> Check:
    """Return a check for a table keyed by tags that maps keep, each checked by `check_of(tag)`."""

    def check_for(name: str, key: str) -> Check:
        if not osmtags.is_kept(name, keys):
            where = "of ways" if osmtags.is_kept(name, ALL_KEYS) else "of ways or nodes"
            raise InputError(f"maps do not keep the tag '{name}' {where}: {unknown_key(key, keys)}")
        return check_of(name)

    return table(check_for)


def preference(value: Any, key: str) -> float | str:
    """Check a preference: a factor on the weight, or one of the words that stand in its place."""
    if str(value).strip().lower() in (NEVER, AVOID, ENDS_ONLY):
        return str(value).strip().lower()
    try:
        return float(number(0.01, 1000)(value, key))
    except InputError:
        wanted = f"a factor from 0.01 to 1000, '{ENDS_ONLY}', '{AVOID}' or '{NEVER}'"
        raise wrong(key, wanted, value) from None


def node_preference(value: Any, key: str) -> str:
    """Check a preference for a tag that only nodes have. A node has no length for a factor."""
    return str(choice(ENDS_ONLY, AVOID, NEVER)(value, key))


def preferences_for(tag: str) -> Check:
    """Return a check for the preferences by the values of one tag."""
    return by_value(tag, preference if osmtags.is_kept(tag, osmtags.WAY_KEYS) else node_preference)


def barrier(value: Any, key: str) -> float | bool:
    """Check a barrier's rule: whether it can be passed, or the seconds that passing takes."""
    return truth(value, key) if str(value).isalpha() else float(SECONDS(value, key))


def speed(value: Any, key: str) -> float:
    """Check a speed in km/h. Zero takes a kind of road out of a profile that is extended."""
    return 0.0 if value in (0, "0") else float(number(0.5, 500)(value, key))


def speeds_by_gradient(value: Any, key: str) -> list[list[float]]:
    """Check pairs of a gradient in percent and a factor on the speed. As text, each has a colon."""
    pairs = []
    for given in list_of(lambda one, _: one)(value, key):
        pair = given.split(":") if isinstance(given, str) else given
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise wrong(
                key, "pairs of a gradient and a factor, such as [[-5, 1.5], [5, 0.5]]", given
            )
        percent = number(-60, 60)(pair[0], f"a gradient of {key}")
        pairs.append([percent, number(0.01, 10)(pair[1], f"a factor of {key}")])
    if len(dict(map(tuple, pairs))) < len(pairs):
        raise InputError(f"{key} has a gradient twice")
    if any(percent == 0 and factor != 1 for percent, factor in pairs):
        raise InputError(f"{key} must have the factor 1 at 0; [speeds] sets those on the level")
    return sorted(pairs)


SECONDS = number(0, 1_000_000)
MODES = list_of(choice(*osmtags.MODES))
ACCESS_KINDS = ("open", ENDS_ONLY, "closed")
SPEEDS = fields(dict.fromkeys(osmtags.RANK, speed))
SIZES = ("height_m", "width_m", "length_m", "weight_t", "axle_load_t")
DELAYS = (
    "turn",
    "turn_across",
    "u_turn",
    "signal",
    "level_crossing",
    "ferry",
    "alternating",
    "dismount",
)
HILL_WEIGHTS = dict.fromkeys(("climb_weight", "steep_weight"), number(0, 1000))
HILL_WEIGHTS |= dict.fromkeys(("steep_percent", "steep_down_percent"), number(0, 100))
PENALTIES = ("u_turn_s", "last_resort_u_turn_s", "ends_only_s")
KEYS: dict[str, Check] = {
    "extends": lambda value, key: fail(f"{key} can only be set in a profile's file"),
    "description": lambda value, key: str(value),
    "minimize": choice("duration", "distance"),
    "at": local_time,
    "modes": MODES,
    "obeys_oneway": truth,
    "obeys_restrictions": truth,
    "maxspeed_share": number(0, 2),
    "switches": table(lambda name, key: truth),
    "avoid": table(lambda name, key: by_tag(values_of, ALL_KEYS)),
    "contraflow": by_tag(values_of),
    "vehicle": fields(
        {"max_speed_kmh": speed, "max_incline_percent": number(0, 100)}
        | dict.fromkeys(SIZES, number(0, 1000))
    ),
    "access": fields(
        {"tags": MODES, "other": choice(*ACCESS_KINDS)} | dict.fromkeys(ACCESS_KINDS, list_of(text))
    ),
    "speeds": SPEEDS,
    "speeds_if_allowed": SPEEDS,
    "speed_caps": by_tag(lambda tag: by_value(tag, number(0.5, 500))),
    "preferences": by_tag(preferences_for, ALL_KEYS),
    "barriers": by_value("barrier", barrier),
    "hills": fields({"speeds": speeds_by_gradient, "avoided": fields(HILL_WEIGHTS)} | HILL_WEIGHTS),
    "pushing": fields(
        {"kinds": list_of(choice(*osmtags.RANK)), "speed_kmh": speed}
        | {"weight": number(0.01, 1000), "hill_speeds": speeds_by_gradient}
    ),
    "delays": fields({f"{name}_s": SECONDS for name in DELAYS}),
    "penalties": fields(dict.fromkeys(PENALTIES, SECONDS)),
}


def blank() -> Profile:
    """Return what a profile that extends no other starts from."""
    tables = ("avoid", "contraflow", "vehicle", "speeds", "speeds_if_allowed")
    more = ("speed_caps", "preferences", "barriers", "hills", "pushing", "delays")
    return {name: {} for name in (*tables, *more)} | {
        "minimize": "duration",
        "modes": [],
        "switches": {AVOID_HILLS: False},
        "obeys_oneway": True,
        "obeys_restrictions": True,
        "maxspeed_share": 0.0,
        "access": {
            "tags": ["access"],
            "open": ["yes", "permissive", "designated"],
            ENDS_ONLY: ["destination", "private"],
            "closed": ["no"],
            "other": ENDS_ONLY,
        },
        "penalties": {"u_turn_s": 60.0, "last_resort_u_turn_s": 3600.0, "ends_only_s": 7200.0},
    }


def merged(base: Profile, changes: Profile) -> Profile:
    """Return `base` with `changes` laid over it, table by table."""
    return base | {
        key: merged(base.get(key, {}), value) if isinstance(value, dict) else value
        for key, value in changes.items()
    }


def changed(base: Profile, changes: Mapping[str, Any]) -> Profile:
    """Check `changes`, and return the profile with them applied. A switch may be named without
    `switches.` before it."""
    clean = fields(KEYS | dict.fromkeys(base["switches"], truth))(changes, "")
    bare = {
        name: clean.pop(name) for name in base["switches"] if name in clean and name not in KEYS
    }
    profile = merged(merged(base, clean), {"switches": bare})
    for name in profile["switches"].keys() - {AVOID_HILLS, *profile["avoid"]}:
        raise unknown_key(f"switches.{name}", [*profile["avoid"], AVOID_HILLS])
    for name in profile["avoid"].keys() - profile["switches"].keys():
        raise InputError(f"avoid.{name} has no switch; add `{name} = true` under [switches]")
    return profile
