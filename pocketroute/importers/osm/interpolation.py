"""The houses that an `addr:interpolation` way stands for, between those of its nodes."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from extmem.lang.structs import Int64s
from extmem.spool import Rows
from layout.arrays import find
from layout.streetnetwork import POINT, millimetres_along
from pocketroute.gazetteer.indexing.area import PLACE
from pocketroute.importers.osm.feature_tags import ADDRESS_KEYS, INTERPOLATION, FeatureTags
from pocketroute.importers.osm.nodesets import Positions, exists

STEPS = {"all": 1, "odd": 2, "even": 2}
COUNTED = re.compile(r"(.*?)(\d{1,8})", re.ASCII)
LETTERED = re.compile(r"(\d+ ?)([a-zA-Z]?)", re.ASCII)
MOST_BETWEEN = 1000


def numbers_between(first: str, last: str, rule: str) -> list[tuple[str, float]] | None:
    """Return the numbers between two, each with its share of the way; None if they and the rule do
    not go together."""
    form = LETTERED if rule == "alphabetic" else COUNTED
    one, other = form.fullmatch(first), form.fullmatch(last)
    if not (one and other and one[1].strip() == other[1].strip()):
        return None
    if form is LETTERED:
        before_a = ord("A" if (one[2] + other[2]).isupper() else "a") - 1
        start, end = (ord(match[2]) if match[2] else before_a for match in (one, other))
        step, shown = 1, chr
    else:
        start, end, width = int(one[2]), int(other[2]), min(len(one[2]), len(other[2]))
        step = STEPS.get(rule) or (int(rule) if re.fullmatch("[0-9]{1,3}", rule) else 0)
        shown = f"{{:0{width}}}".format
    if not step or (end - start) % step or abs(end - start) > step * MOST_BETWEEN:
        return None
    values = range(start, end, step if start < end else -step)[1:]
    return [(one[1] + shown(value), (value - start) / (end - start)) for value in values]


def interpolated(
    ways: Rows,
    ids: Int64s,
    nodes: Positions,
    houses: Rows,
    tags: FeatureTags,
    dropped: Counter[str],
) -> Rows:
    """Return a `PLACE` for each house between the numbered nodes of some ways. `houses` are rows of
    those nodes, in order of id."""
    node, points, found = nodes.ids.ranks(ids), np.zeros(len(ids), POINT), []
    points["lat"], points["lon"] = nodes.lat[node], nodes.lon[node]
    house, is_house = find(houses["id"], ids)
    for way, end in zip(ways, np.cumsum(ways["node_count"]).tolist(), strict=True):
        start, facts, was_used = end - int(way["node_count"]), tags.classes[way["class"]], False
        for first, last in pairwise((start + np.flatnonzero(is_house[start:end])).tolist()):
            line, ends = points[first : last + 1], houses[house[[first, last]]]
            one, other = map(tags.number_text, ends["number"].tolist())
            numbers = numbers_between(one, other, facts[INTERPOLATION])
            if numbers is None or not exists(line["lat"], line["lon"]).all():
                continue
            stated = facts | tags.classes[ends["class"][1]] | tags.classes[ends["class"][0]]
            own = tags.classes.number({key: stated[key] for key in ADDRESS_KEYS if key in stated})
            along, was_used = millimetres_along(line, np.ones(len(line), np.bool_)), True
            at = np.array([share for _, share in numbers]) * along[-1]
            lat, lon = (
                np.rint(np.interp(at, along, line[axis])).tolist() for axis in ("lat", "lon")
            )
            found += [
                (*position, own, tags.numbers.number(number.encode()))
                for (number, _), *position in zip(numbers, lat, lon, strict=True)
            ]
        dropped["address interpolations whose ends do not fit"] += not was_used
    return np.array(found, PLACE)
