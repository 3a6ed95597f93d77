"""The kinds of place that the index knows, and which of them some OpenStreetMap tags describe."""

import re
from typing import NamedTuple

Tags = dict[str, str]  # as in `layout.streetnetwork`, which a search need not import

STREET, ADDRESS, POSTCODE, POSITION = "street", "address", "postcode", "position"
BUILDING, OTHER = "building", "other"


class Category(NamedTuple):
    """A category of points of interest, as the values that each key has for it."""

    prominence: float
    always: dict[str, str] = {}  # noqa: RUF012 - never changed
    if_named: dict[str, str] = {}  # noqa: RUF012


ANY = "*"  # each value that no other category lists
CATEGORIES = {
    "fuel": Category(2, {"amenity": "fuel"}),
    "charging": Category(2, {"amenity": "charging_station"}),
    "parking": Category(1.5, {"amenity": "parking"}),
    "food": Category(
        2, {"amenity": "restaurant cafe fast_food bar pub biergarten ice_cream food_court"}
    ),
    "lodging": Category(
        2.2,
        {
            "tourism": "hotel motel hostel guest_house apartment chalet camp_site caravan_site "
            "alpine_hut wilderness_hut"
        },
    ),
    "shop": Category(
        2,
        {
            "shop": "supermarket convenience bakery butcher chemist kiosk bicycle car_repair mall "
            f"outdoor {ANY}",
            "amenity": "marketplace",
        },
    ),
    "health": Category(
        2.1, {"amenity": "hospital clinic doctors dentist pharmacy veterinary"}, {"healthcare": ANY}
    ),
    "station": Category(
        3,
        {"railway": "station halt", "amenity": "bus_station ferry_terminal"},
        {"public_transport": "station", "aerialway": "station", "aeroway": "aerodrome terminal"},
    ),
    "stop": Category(1.2, {"highway": "bus_stop", "railway": "tram_stop"}),
    "drinking_water": Category(1.5, {"amenity": "drinking_water water_point"}),
    "toilets": Category(1.5, {"amenity": "toilets"}),
    "money": Category(2, {"amenity": "bank atm bureau_de_change"}),
    "peak": Category(3, {}, {"natural": "peak volcano hill saddle", "mountain_pass": "yes"}),
    "sight": Category(
        2.4,
        {"tourism": "viewpoint"},
        {"tourism": "attraction museum gallery zoo aquarium theme_park artwork", "historic": ANY},
    ),
    "worship": Category(2.1, {}, {"amenity": "place_of_worship monastery"}),
    "education": Category(2, {}, {"amenity": "school kindergarten college university library"}),
    "leisure": Category(
        2,
        {"leisure": "playground", "tourism": "picnic_site"},
        {"leisure": ANY, "amenity": "cinema theatre nightclub casino arts_centre"},
    ),
    "nature": Category(
        2.2,
        {},
        {"natural": "bay beach cape cave_entrance glacier spring water", "waterway": "waterfall"},
    ),
    "service": Category(
        1.9,
        {"amenity": "police post_office", "highway": "services rest_area"},
        {"amenity": ANY, "office": ANY, "craft": ANY, "tourism": ANY},
    ),
    BUILDING: Category(1.7, {}, {"building": ANY}),
    OTHER: Category(1.6, {}, {"man_made": ANY, "landuse": ANY}),
}
# In the order in which they decide, for something that has several.
KEYS = (
    *("amenity", "shop", "tourism", "railway", "aeroway", "aerialway", "public_transport"),
    *("highway", "healthcare", "historic", "leisure", "mountain_pass", "natural", "waterway"),
    *("office", "craft", "man_made", "building", "landuse"),
)
# [key, value] -> its category, and whether it needs a name
BY_TAG = {
    (key, value): (name, values is category.if_named)
    for name, category in CATEGORIES.items()
    for values in (category.always, category.if_named)
    for key, listed in values.items()
    for value in listed.split()
}
INFORMATION = ("office", "visitor_centre")  # the others are signposts, named after what is far off
OTHER_NAME = re.compile(
    r"(?:name|(?:alt|short|int|official|loc|old)_name)(?::[a-z]{2,3}(?:[-_]\w+)?)?", re.ASCII
)
CONTROLS = re.compile(r"[\0-\x1f\x7f\ud800-\udfff]+")
SEPARATOR = "\x1f"  # between the items of a list in one text
LONGEST_NAME, LONGEST_TYPE, MOST_NAMES = 200, 40, 128


class PlaceKind(NamedTuple):
    """How prominent the towns, or other places, of one kind are."""

    prominence: int
    first_zoom: int  # from which they are labelled


PLACE_KINDS = {
    "country": PlaceKind(9, 2),
    "state": PlaceKind(8, 4),
    "city": PlaceKind(8, 4),
    "town": PlaceKind(7, 8),
    "island": PlaceKind(6, 8),
    "village": PlaceKind(6, 10),
    "suburb": PlaceKind(5, 12),
    "quarter": PlaceKind(4, 13),
    "hamlet": PlaceKind(4, 13),
}
OTHER_PLACE = PlaceKind(3, 14)


def is_place(kind: str) -> bool:
    """Tell whether a kind is that of a town or a similar place, which is OpenStreetMap's word."""
    return kind not in CATEGORIES and kind not in (STREET, ADDRESS, POSTCODE)


def cleaned(text: str) -> str:
    """Return a text as the index stores it: on one line, and not too long."""
    return (text if text.isprintable() else CONTROLS.sub(" ", text)).strip()[:LONGEST_NAME]


def other_names(tags: Tags, *more: str) -> str:
    """Return the names in some tags but for `name` itself, joined by `SEPARATOR`."""
    listed = [tags[key] for key in tags if "name" in key and OTHER_NAME.fullmatch(key)]
    names = {cleaned(name) for text in (*listed, *more) for name in text.split(";")}
    names -= {"", cleaned(tags.get("name", ""))}
    in_order = sorted(names, key=lambda name: (name != tags.get("name:en"), name))
    return SEPARATOR.join(in_order[:MOST_NAMES])


def place_facts(tags: Tags) -> Tags:
    """Return the `name`, `others`, `kind` and `prominence` of a town or a similar place, or nothing
    if the tags are not those of one."""
    name, kind = cleaned(tags.get("name", "")), cleaned(tags.get("place", ""))[:LONGEST_TYPE]
    if not (name and kind):
        return {}
    digits = sum(map(str.isdecimal, tags.get("population", "")))
    prominence = PLACE_KINDS.get(kind, OTHER_PLACE).prominence + min(digits, 9) / 10
    kind = kind if is_place(kind) else "locality"
    return {"name": name, "others": other_names(tags), "kind": kind, "prominence": str(prominence)}


def interest_facts(tags: Tags) -> Tags:
    """Return the same for a point of interest, and its `type`, which is the value of its tag."""
    name = cleaned(tags.get("name") or tags.get("brand") or tags.get("addr:housename", ""))
    for key in filter(tags.__contains__, KEYS):
        value = tags[key].partition(";")[0]
        kind, needs_name = BY_TAG.get((key, value)) or BY_TAG.get((key, ANY)) or ("", True)
        is_private = tags.get("access") in ("private", "no") and (kind == "parking" or not name)
        is_signpost = value == "information" and tags.get(value, "office") not in INFORMATION
        if kind and value not in ("no", "vacant") and not is_signpost and (name or not needs_name):
            if is_private and not name:
                continue
            kind = OTHER if is_private else kind
            return {
                "name": name,
                "others": other_names(tags | {"name": name}, tags.get("brand", "")),
                "kind": kind,
                "type": key if value == "yes" else cleaned(value)[:LONGEST_TYPE],
                "prominence": str(CATEGORIES[kind].prominence),
            }
    return {}
