"""Cycleways and pavements that are tagged by the side of the road."""

from layout.streetnetwork import Tags
from pocketroute.base import osmtags

CYCLEWAY_SIDES = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
NONE_THERE = ("no", "none", "separate")


def has_opposite_cycleway(tags: Tags, oneway: int) -> bool:
    """Whether a cycleway of a one-way road has a `oneway` tag that goes against the traffic."""
    return oneway != 0 and any(
        osmtags.ONEWAY_VALUES.get(tags.get(f"{side}:oneway", ""), oneway) != oneway
        and tags.get(side) not in NONE_THERE
        for side in CYCLEWAY_SIDES
    )


def cycleway_for(tags: Tags, sense: int, keeps_left: bool) -> str | None:
    """Return the cycleway that serves one who goes along a way (1) or against it (-1).

    Without a `oneway` tag of its own, one on a side serves the traffic of that side, or of a
    one-way road.
    """
    own, other = ("right", "left") if (sense > 0) != keeps_left else ("left", "right")
    oneway, found = osmtags.oneway_direction(tags, tags.get("oneway")), []
    for side, usual in (("both", 0), (own, sense), (other, oneway or -sense)):
        serves = osmtags.ONEWAY_VALUES.get(tags.get(f"cycleway:{side}:oneway", ""), usual)
        if f"cycleway:{side}" in tags and serves != -sense:
            found.append(tags[f"cycleway:{side}"])
    return min(found, key=NONE_THERE.__contains__, default=None)


def sidewalk_of(tags: Tags) -> str | None:
    """Return the value of `sidewalk` that the tags for its sides amount to, if they tell."""
    sides = {x: tags.get(f"sidewalk:{x}", tags.get("sidewalk:both")) for x in ("left", "right")}
    if there := [side for side, value in sides.items() if value == "yes"]:
        return "both" if len(there) == 2 else there[0]
    if "separate" in sides.values():
        return "separate"
    return "no" if set(sides.values()) <= {"no", "none"} else None


def with_sides_joined(tags: Tags, sense: int, keeps_left: bool) -> Tags:
    """Return the tags with a plain `cycleway` and `sidewalk`, where only their sides have them."""
    joined = {"cycleway": cycleway_for(tags, sense, keeps_left), "sidewalk": sidewalk_of(tags)}
    added = {key: value for key, value in joined.items() if value and key not in tags}
    return tags | added if added else tags
