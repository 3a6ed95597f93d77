"""Which of a way's or a node's tags a map keeps, and in which form.

Each distinct combination is a class, so values that vary without mattering are made alike.
"""

import functools
import math
import re

from layout.streetnetwork import Tags
from pocketroute.base import osmtags
from pocketroute.importers.osm.routes import old_route_tags
from pocketroute.profiles import values

BASES = {key.partition(":")[0] for key in osmtags.WAY_KEYS | osmtags.NODE_KEYS}
BASES -= osmtags.ROUTE_TAGS.keys()  # which are the import's to give
EXACT_WIDTH_M = 4  # a greater width is rounded down to whole metres
PURPOSES = ("destination", "delivery")  # as in `maxweight:destination=none`
ALLOWING = ("yes", "designated", "permissive", "official", "public", "unknown")
# On a node with one of these keys, access tags are about a crossing or a place, not the road.
OTHER_SUBJECTS = ("crossing", "railway", "public_transport", "shop", "tourism", "leisure")
OTHER_HIGHWAYS = ("crossing", "traffic_signals", "bus_stop", "platform")
CAR_PARKS = ("parking", "parking_entrance")
# As in `-8%`, `10°`, `~12,5 %` or `5-10%`, of which the upper end counts.
INCLINE = re.compile(r"[~<>]?([-+]?)(?:\d+%?-)?(\d{1,3}(?:[.,]\d+)?)(%|°|deg|degrees|)", re.ASCII)
INCLINE_WORDS = {"up": "up", "down": "down", "no": "0", "flat": "0"}
STEEPEST_PERCENT = 100


@functools.lru_cache(1024)
def plain_width(text: str) -> str | None:
    """Return a width as a number of metres, or None for junk."""
    metres = values.length_m(text)
    if not metres:
        return None
    return f"{round(metres, 2) if metres < EXACT_WIDTH_M else math.floor(metres):g}"


def percent_of(text: str) -> int | None:
    """Return one incline in whole percent, or None if it is no amount."""
    if not (match := INCLINE.fullmatch(text)):
        return None
    amount = float(match[2].replace(",", "."))
    if match[3] not in ("%", ""):
        amount = 100 * math.tan(math.radians(min(amount, 45)))
    return min(math.floor(amount + 0.5), STEEPEST_PERCENT) * (-1 if match[1] == "-" else 1)


def plain_incline(text: str) -> str | None:
    """Return an incline as a whole signed percentage, or else as `up`, `down` or `steep`, or None
    for junk. Of a list the steepest counts."""
    parts = "".join(text.lower().replace("\N{MINUS SIGN}", "-").split()).split(";")
    if amounts := [amount for amount in map(percent_of, parts) if amount is not None]:
        return str(max(amounts, key=abs))
    return "steep" if "steep" in text.lower() else INCLINE_WORDS.get(parts[0])


def for_all_lanes(key: str, text: str) -> str | None:
    """Return what a tag by lane says of the whole way: the most lenient limit, or the access that
    all lanes share. Otherwise return None."""
    lanes = [lane.strip() for lane in text.split("|")]
    if key in osmtags.LIMITS:
        parse = values.weight_t if osmtags.LIMITS[key].endswith("_t") else values.length_m
        return max(lanes, key=lambda lane: parse(lane) or math.inf) or None
    restricts = lanes[0] == "designated" if key == "hov" else lanes[0] not in ("", *ALLOWING)
    return lanes[0] if key in osmtags.MODES and restricts and len(set(lanes)) == 1 else None


@functools.lru_cache(1 << 14)
def kept_form(key: str, value: str, keys: frozenset[str]) -> tuple[str, str] | None:
    """Return a tag as it is kept, or None. Qualifiers are put in lower case, like a profile's."""
    base, colon, rest = key.partition(":")
    qualifiers, text = rest.lower().split(":") if colon else [], value
    if "lanes" in qualifiers:
        qualifiers.remove("lanes")
        text = for_all_lanes(base, value) or ""
    elif base in osmtags.LIMITS and qualifiers and qualifiers[-1] in PURPOSES:
        qualifiers[-1], text = "conditional", f"{value} @ {qualifiers[-1]}"
    elif base in osmtags.WIDTHS:
        text = plain_width(value) or ""
    elif base == "incline":
        text = plain_incline(value) or ""
    key = ":".join([base, *qualifiers])
    return (key, text) if text and osmtags.is_kept(key, keys) else None


def kept_tags(tags: Tags, keys: frozenset[str]) -> Tags:
    """Return the tags with some keys. A rewritten one gives way to one that has its new key."""
    kept: Tags = {}
    for key, value in tags.items():
        form = kept_form(key, value, keys) if key.partition(":")[0] in BASES else None
        if form and (form[0] == key or form[0] not in tags):
            kept[form[0]] = form[1]
    return kept


def way_facts(tags: Tags, kind: str) -> Tags:
    """Return the tags that a map keeps of a road of some kind."""
    return kept_tags(tags, osmtags.WAY_KEYS) | old_route_tags(tags) | {"highway": kind}


def is_about_the_road(tags: Tags) -> bool:
    """Whether the access tags of a node without a barrier say who may pass it."""
    return (
        all(tags.get(key, "no") == "no" for key in OTHER_SUBJECTS)
        and tags.get("highway") not in OTHER_HIGHWAYS
        and tags.get("amenity", CAR_PARKS[0]) in CAR_PARKS
    )


def is_crossing(tags: Tags) -> bool:
    """Whether a node is where walkers cross a road or a railway."""
    kinds = tags.get("highway", ""), tags.get("railway", "")
    return tags.get("crossing", "no") != "no" or any(kind.endswith("crossing") for kind in kinds)


def node_facts(tags: Tags) -> Tags:
    """Return the tags that a map keeps of a node. Any at all make it a vertex."""
    facts = kept_tags(tags, osmtags.NODE_KEYS)
    for key, kinds in osmtags.NODE_FEATURES.items():
        if facts.get(key) not in kinds:
            facts.pop(key, None)
    if tags.get("highway") == "ford":
        facts.setdefault("ford", "yes")
    if not facts:
        return facts
    if facts.get("highway") == "mini_roundabout" and tags.get("direction") in osmtags.SENSES:
        facts["direction"] = tags["direction"]
    barrier = facts.get("barrier", "no")
    if barrier == "kerb" and "height" in tags:
        facts.setdefault("kerb:height", tags["height"])
    # The kerbs of a crossing are beside the road.
    if barrier != "no" and not (barrier == "kerb" and tags.get("highway") == "crossing"):
        return facts
    access = {key for key in facts if key.partition(":")[0] in osmtags.MODES}
    # `emergency` is also the key of hydrants and telephones.
    restricts = any(facts[key] not in ALLOWING for key in access - {"emergency"})
    unwanted = set() if restricts and is_about_the_road(tags) else access
    if "kerb" in facts or (is_crossing(tags) and facts.get("wheelchair") not in ALLOWING):
        unwanted = unwanted - {"wheelchair"}
    return {
        key: value
        for key, value in facts.items()
        if key not in unwanted and key.partition(":")[0] not in osmtags.BARRIER_KEYS
    }
