"""The OpenStreetMap tags that a map keeps, and so all that a profile can look at."""

import functools

from layout.streetnetwork import Tags

# Kinds of way, the most important first. A kind's rank is the number of its group.
ROAD_GROUPS = (
    ("motorway", "motorway_link"),
    ("trunk", "trunk_link"),
    ("primary", "primary_link"),
    ("secondary", "secondary_link"),
    ("tertiary", "tertiary_link"),
    ("unclassified", "residential", "road", "ferry", "shuttle_train"),
    ("living_street", "busway"),
    ("service", "track"),
    ("cycleway", "pedestrian", "footway", "path", "bridleway", "steps"),
    ("corridor", "elevator", "platform", "pier"),
)
RANK = {kind: rank for rank, group in enumerate(ROAD_GROUPS) for kind in group}
CROSSINGS = ("ferry", "shuttle_train")
ROAD_KEYS = ("highway", "route", "railway", "man_made")  # a way with none of these is no road
WAY_LENGTH = "@length"  # in metres; added to a ferry that has a duration
OTHER_SIDE = "@other_side"  # added to a road whose driving side is not that of most of the map
RINGS = ("roundabout", "circular")  # values of `junction`
# Traffic that keeps left goes round clockwise.
SENSES = {"left": 1, "right": -1, "clockwise": 1, "anticlockwise": -1, "counterclockwise": -1}

TAG_SET = 3  # a map states with which set of keys it was built; one of release one states none

MODES = (
    *("access", "vehicle", "motor_vehicle", "motorcar", "motorcycle", "moped", "mofa", "hgv"),
    *("hgv_articulated", "bdouble", "lhv", "goods", "trailer", "caravan", "motorhome", "psv"),
    *("bus", "minibus", "coach", "tourist_bus", "school_bus", "taxi", "share_taxi", "emergency"),
    *("hov", "car_sharing", "hazmat", "agricultural", "atv", "snowmobile", "golf_cart", "nev"),
    *("auto_rickshaw", "speed_pedelec", "small_electric_vehicle", "bicycle", "electric_bicycle"),
    *("cargo_bike", "mtb", "kick_scooter", "carriage", "foot", "dog", "horse", "ski"),
    *("inline_skates", "wheelchair", "disabled"),
)
# [key] -> the size of a vehicle that it bounds, as a profile names it
LIMITS = {
    "maxheight": "height_m",
    "maxwidth": "width_m",
    "maxlength": "length_m",
    "maxweight": "weight_t",
    "maxweightrating": "weight_t",
    "maxgcweight": "weight_t",
    "maxgcweightrating": "weight_t",
    "maxaxleload": "axle_load_t",
}
WIDTHS = ("width", "est_width")
SHARED_KEYS = frozenset(
    (*MODES, *LIMITS, "maxbogieweight", "highway", "toll", "ford", "impassable")
)
NETWORKS = ("local", "regional", "national", "international")  # of signed routes, ascending
# [key] -> its values. The import gives these tags to the ways that signed routes follow.
ROUTE_TAGS = {"cycle_route": NETWORKS, "hiking_route": NETWORKS, "mtb_route": ("yes",)}
WAY_KEYS = SHARED_KEYS | {
    *WIDTHS,
    *ROUTE_TAGS,
    *("oneway", "maxspeed", "service", "junction", "area", "duration", "ferry", "conveying"),
    *("surface", "smoothness", "tracktype", "sac_scale", "mtb:scale", "via_ferrata_scale"),
    *("4wd_only", "status", "seasonal", "winter_road", "ice_road", "flood_prone", "tidal"),
    *("tunnel", "bridge", "motorroad", "cycleway", "bicycle_road", "cyclestreet", "sidewalk"),
    *("lit", "driving_side", "incline", "trail_visibility", "ramp", "segregated"),
}
BARRIER_KEYS = ("barrier", "locked", "bollard", *WIDTHS)  # kept only on a barrier
NODE_KEYS = SHARED_KEYS | {*BARRIER_KEYS, "kerb", "kerb:height", "railway"}
TURNING_PLACES = ("turning_circle", "turning_loop", "mini_roundabout")
# The values that are kept of these keys of nodes.
NODE_FEATURES = {
    "highway": ("traffic_signals", "toll_gantry", "elevator", *TURNING_PLACES),
    "railway": ("level_crossing",),
}
QUALIFIERS = frozenset(
    (
        *MODES,
        *("forward", "backward", "left", "right", "both", "conditional", "oneway"),
        *("physical", "legal", "signed", "minimum", "n2", "n3"),
        *("a", "b", "c", "d", "e", "water", "explosive", "adr_tunnel_cat", "tunnel_cat"),
    )
)
ONEWAY_VALUES = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1, "no": 0, "false": 0, "0": 0}
CONVEYING = {"forward": 1, "backward": -1}  # an escalator's direction
SIGN_KEYS = {"name", "ref", "junction:ref"} | {
    key + direction
    for key in ("destination", "destination:ref", "turn:lanes", "lanes")
    for direction in ("", ":forward", ":backward")
}


@functools.lru_cache(4096)
def is_kept(key: str, keys: frozenset[str]) -> bool:
    """Whether a key is one of `keys`, perhaps with qualifiers as in `maxspeed:hgv:forward`."""
    base, *qualifiers = key.split(":")
    return key in keys or (base in keys and QUALIFIERS.issuperset(qualifiers))


def kind_of(tags: Tags) -> str | None:
    """Return what kind of road a way is. Ferries, piers and platforms count as kinds of highway."""
    if tags.get("route") in CROSSINGS:
        return tags["route"]
    if "highway" in tags:
        return tags["highway"].partition(";")[0].strip()
    if tags.get("railway") == "platform":
        return "platform"
    return "pier" if tags.get("man_made") == "pier" else None


def takes_toll(tags: Tags) -> bool:
    """Whether a node is a toll booth, or says that there is a toll."""
    return tags.get("toll", "yes" if tags.get("barrier") == "toll_booth" else "no") != "no"


def oneway_direction(tags: Tags, value: str | None) -> int:
    """Return 1 if traffic goes only along the way, -1 if only against it, and 0 for both.

    `value` is that of the `oneway` tag that applies. Of a list such as `yes;no` the one-way
    counts. Only a plain no lifts the one-way that a motorway or a roundabout implies.
    """
    if value in ONEWAY_VALUES:
        return ONEWAY_VALUES[value]
    for part in value.lower().split(";") if value else ():
        if direction := ONEWAY_VALUES.get(part.strip()):
            return direction
    return int(tags.get("junction") in RINGS or tags["highway"] == "motorway")
