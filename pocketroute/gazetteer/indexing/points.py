"""An area's entries other than streets: towns and the like, points of interest, and postcodes."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from layout.coordinates import UNITS_PER_METRE
from layout.streetnetwork import Tags
from pocketroute.base.places import metres_between
from pocketroute.gazetteer.categories import POSTCODE, SEPARATOR, is_place
from pocketroute.gazetteer.index.entries import UNIT, Entry
from pocketroute.gazetteer.indexing.area import Area, looked_up
from pocketroute.gazetteer.indexing.settlements import CITIES, DISTANT_CITIES, DISTRICTS, TOWNS
from pocketroute.gazetteer.indexing.streets import Numbering, road_name

BESIDE_M = 150  # a point of interest with a namesake is told from it by a street so near
SAME_PLACE_M = 3000  # within which two places of one name and kind are its node and its outline
POSTCODE_PROMINENCE = 2.5


class NearestStreet:
    """The finder of the named road that passes nearest to a position in an area."""

    def __init__(self, area: Area) -> None:
        self._area, self._samples = (
            area,
            area.samples[np.argsort(area.samples["lat"], kind="stable")],
        )
        self._lat = self._samples["lat"].astype(np.int64)
        self._north, self._east = area.plane.offsets(self._lat, self._samples["lon"])

    def __call__(self, lat: int, lon: int) -> str:
        reach = int(BESIDE_M * UNITS_PER_METRE)
        band = slice(*np.searchsorted(self._lat, [lat - reach, lat + reach]))
        north, east = self._area.plane.offsets(lat, lon)
        squared = (self._north[band] - north) ** 2 + (self._east[band] - east) ** 2
        if not len(squared) or squared.min() > BESIDE_M**2:
            return ""
        return road_name(self._area.sign(int(self._samples["sign"][band][squared.argmin()])))


def entry_of(facts: Tags, context: tuple[str, ...], lat: int, lon: int) -> Entry:
    others = tuple(filter(None, facts["others"].split(SEPARATOR)))
    kind, prominence = facts["kind"], float(facts["prominence"])
    return Entry(facts["name"], kind, facts.get("type", ""), others, context, lat, lon, prominence)


def place_entries(area: Area) -> list[Entry]:
    """Return the towns and similar places. Of one that is mapped twice, the first counts, but with
    the names of both."""
    rows = area.places[
        looked_up(area.places["class"], lambda one: is_of_place(area.facts(one))) > 0
    ]
    lat, lon = rows["lat"], rows["lon"]
    around = (area.settlements_at(lat, lon, one, True) for one in (TOWNS, DISTANT_CITIES))
    found = defaultdict[tuple[str, str], list[Entry]](list)
    for facts, town, city, *position in zip(
        map(area.facts, rows["class"].tolist()), *around, lat.tolist(), lon.tolist(), strict=True
    ):
        details = [] if facts["kind"] in CITIES else [town]
        _, *context = area.context_of(facts["name"], [*details, city])
        entry = entry_of(facts, ("", *context), *position)
        namesakes = found[area.key_of(entry.name), entry.kind]
        for at, earlier in enumerate(namesakes):
            if metres_between(earlier.point, entry.point) < SAME_PLACE_M:
                namesakes[at] = earlier._replace(
                    others=tuple(dict.fromkeys(earlier.others + entry.others))
                )
                break
        else:
            namesakes.append(entry)
    return [entry for namesakes in found.values() for entry in namesakes]


def is_of_place(facts: Tags) -> bool:
    return "kind" in facts and is_place(facts["kind"])


def interest_entries(area: Area) -> Iterator[Entry]:
    """Yield the points of interest."""
    rows = area.places[looked_up(area.places["class"], lambda one: "type" in area.facts(one)) > 0]
    lat, lon, listed = rows["lat"], rows["lon"], list(map(area.facts, rows["class"].tolist()))
    around = (area.settlements_at(lat, lon, one) for one in (TOWNS, DISTRICTS, CITIES))
    namesakes = Counter((area.key_of(facts["name"]), facts["kind"]) for facts in listed)
    nearest_street = NearestStreet(area) if listed else None
    for facts, town, district, city, *position in zip(
        listed, *around, lat.tolist(), lon.tolist(), strict=True
    ):
        street = facts.get("street", "")
        if (
            nearest_street
            and not street
            and namesakes[area.key_of(facts["name"]), facts["kind"]] > 1
        ):
            street = nearest_street(*position)
        details = street, district, town, city, facts.get("postcode", "")
        yield entry_of(
            facts, area.context_of(facts.get("town") or town or district, details), *position
        )


def postcode_entries(area: Area) -> Iterator[Entry]:
    """Yield each postcode, at the one of its places that is nearest their middle."""
    codes = Numbering(area)
    code = looked_up(area.places["class"], lambda one: codes(area.facts(one).get("postcode", "")))
    rows, code = area.places[code > 0], code[code > 0].astype(np.intp) - 1
    counts, squared = np.bincount(code), np.zeros(len(code))
    for axis in area.plane.offsets(rows["lat"], rows["lon"]):
        squared += (axis - (np.bincount(code, axis) / counts)[code]) ** 2
    rows = rows[np.lexsort([squared, code])[np.cumsum(counts) - counts]]
    towns = area.settlements_at(rows["lat"], rows["lon"], TOWNS)
    for row, town in zip(rows[["lat", "lon", "class"]].tolist(), towns, strict=True):
        facts, (lat, lon) = area.facts(row[2]), (axis // UNIT * UNIT for axis in row[:2])
        context = area.context_of(facts.get("town") or town, [town])
        yield Entry(facts["postcode"], POSTCODE, "", (), context, lat, lon, POSTCODE_PROMINENCE)
