"""An area's streets: its roads and houses, grouped by name, by nearness and by town."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from extmem.lang.structs import Int64s
from layout.arrays import distinct, find
from layout.streetnetwork import Tags
from pocketroute.gazetteer.categories import ADDRESS, MOST_NAMES, SEPARATOR, STREET, cleaned
from pocketroute.gazetteer.index.entries import UNIT, Entry, Houses
from pocketroute.gazetteer.indexing.area import OTHER_NAMES, ROAD_POSTCODE, Area, looked_up
from pocketroute.gazetteer.indexing.settlements import CITIES, DISTRICTS, TOWNS

CELL_SHIFT, CELL_BITS = 16, 8  # a name's roads and houses in neighbouring cells of 730 m are one
SHORT_STREET_M = 1500  # which is all in one town, unless its houses say otherwise
TOWN_STEPS = 2  # so many cells from a house that names its town, a street is still in that
HOUSE_RANK = 12  # in place of a road's
MOST_DETAILS = 64
DIGITS = re.compile(r"\d{1,8}")


def road_name(sign: Tags) -> str:
    return cleaned(sign.get("name") or sign.get("ref", ""))


def street_name(facts: Tags) -> str:
    return facts.get("street") or facts.get("village", "")


def neighbours_among(cells: Int64s) -> tuple[Int64s, Int64s]:
    """Return the indices of all pairs of neighbours among some ascending cells, both ways round."""
    row, pairs = 1 << CELL_BITS, []
    for step in (1, row - 1, row, row + 1):
        at, is_there = find(cells, cells + step)
        pairs.append(np.stack([np.flatnonzero(is_there), at[is_there]]))
    one, other = np.hstack(pairs)
    return np.concatenate([one, other]), np.concatenate([other, one])


def components_of(count: int, one: Int64s, other: Int64s) -> Int64s:
    """Return [cell] -> the first of those that it is connected to, given the pairs of
    neighbours."""
    label = np.arange(count)
    while (label[one] != label[other]).any():
        np.minimum.at(label, one, label[other])
        label = label[label]
    return label


def walking_order(number: str) -> int:
    """Return a rank for a house number in which neighbours mostly follow: by side, and then
    along."""
    first, *others = map(int, DIGITS.findall(number)[:2] or "0")
    return ((others or [first])[-1] % 2 * 10**8 + first) * 10**8 + sum(others)


def grouped(group: Int64s, values: Any) -> dict[int, list[int]]:
    """Return the distinct values that each group has, in ascending order."""
    found: dict[int, list[int]] = {}
    pairs = distinct(group << 32 | values)
    for own, value in zip((pairs >> 32).tolist(), (pairs & 0xFFFF_FFFF).tolist(), strict=True):
        found.setdefault(own, []).append(value)
    return found


class Numbering:
    """Numbers for names, which their spellings share. 0 is for none."""

    def __init__(self, area: Area) -> None:
        self._key_of, self._numbers, self.names = area.key_of, {"": 0}, [""]

    def __call__(self, name: str) -> int:
        number = self._numbers.setdefault(self._key_of(name) or name, len(self.names))
        self.names += [name] * (number == len(self.names))
        return number


class Streets:
    """The grouping of an area's *items*, which are its samples and then its houses, into
    streets."""

    def __init__(self, area: Area) -> None:
        self._area, self._towns, names = area, Numbering(area), Numbering(area)
        samples, self._houses = area.samples, area.places[area.places["number"] != 0]
        self._lat, self._lon = (
            np.concatenate([samples[axis], self._houses[axis]]).astype(np.int64)
            for axis in ("lat", "lon")
        )
        self._name = np.concatenate(
            [
                looked_up(samples["sign"], lambda sign: names(road_name(area.sign(sign)))),
                looked_up(self._houses["class"], lambda one: names(street_name(area.facts(one)))),
            ]
        )
        self._rank = np.concatenate([samples["rank"], np.full(len(self._houses), HOUSE_RANK)])

    def _groups(self) -> tuple[Int64s, Int64s]:
        """Return [item] -> its street, and [street] -> its town."""
        row, column = (
            (axis >> CELL_SHIFT) - (axis.min() >> CELL_SHIFT) + 1 for axis in (self._lat, self._lon)
        )
        cells, first, cell = np.unique(
            (self._name << CELL_BITS | row) << CELL_BITS | column,
            return_index=True,
            return_inverse=True,
        )
        one, other = neighbours_among(cells)
        component = components_of(len(cells), one, other)
        stated = np.zeros(len(cell), np.int64)
        stated[len(self._area.samples) :] = looked_up(
            self._houses["class"], lambda one: self._towns(self._area.facts(one).get("town", ""))
        )
        town = np.zeros(len(cells), np.int64)
        np.maximum.at(town, cell, stated)
        for _ in range(TOWN_STEPS):
            is_new = town[one] == 0
            np.maximum.at(town, one[is_new], town[other[is_new]])
        lacking = np.flatnonzero(town == 0)
        town[lacking] = self._towns_near(first[lacking], component[lacking])
        streets, street = np.unique(
            component[cell].astype(np.int64) << 32 | np.where(stated, stated, town[cell]),
            return_inverse=True,
        )
        return street.astype(np.int64), streets & 0xFFFF_FFFF

    def _towns_near(self, items: Int64s, component: Int64s) -> list[int]:
        """Return the town by the settlements for each of some items, given their components."""
        position = np.stack([self._lat[items], self._lon[items]], 1)
        component = np.unique(component, return_inverse=True)[1]
        low, high = np.full((2, len(items), 2), [[[2**40]], [[-(2**40)]]], np.int64)
        np.minimum.at(low, component, position)
        np.maximum.at(high, component, position)
        low, high = low[component], high[component]
        plane = self._area.plane
        extent = np.subtract(plane.offsets(*high.T), plane.offsets(*low.T))
        is_short = (extent**2).sum(0) < SHORT_STREET_M**2
        lat, lon = np.where(is_short, (low + high).T // 2, position.T)
        return list(map(self._towns, self._area.settlements_at(lat, lon, TOWNS)))

    def _middles(self, street: Int64s) -> Int64s:
        """Return [street] -> the item nearest its middle, on the most important of its roads."""
        index, squared = street.astype(np.intp), np.zeros(len(street))
        counts = np.bincount(index)
        for axis in self._area.plane.offsets(self._lat, self._lon):
            squared += (axis - (np.bincount(index, axis) / counts)[index]) ** 2
        return np.lexsort([squared, self._rank, street])[np.cumsum(counts) - counts]

    def _houses_by_street(self, street: Int64s) -> Iterator[tuple[int, Houses]]:
        houses, area = self._houses, self._area
        rank = looked_up(houses["number"], lambda number: walking_order(area.number(number)))
        positions = (
            (np.stack([houses["lat"], houses["lon"]]).astype(np.int64) + UNIT // 2) // UNIT * UNIT
        )
        order = np.lexsort([*positions, houses["number"], rank, street])
        for own in (
            np.split(order, np.flatnonzero(np.diff(street[order])) + 1) if len(order) else ()
        ):
            numbers = list(map(area.number, houses["number"][own].tolist()))
            if ";" in "".join(numbers):
                own = np.repeat(own, [number.count(";") + 1 for number in numbers])
                numbers = ";".join(numbers).split(";")
            yield int(street[own[0]]), Houses(numbers, positions[:, own])

    def entries(self) -> Iterator[tuple[Entry, Houses | None]]:
        """Yield each street, with any houses."""
        area, sample_count = self._area, len(self._area.samples)
        if not len(self._name):
            return
        street, town = self._groups()
        middle = self._middles(street)
        lat, lon = ((axis[middle] + UNIT // 2) // UNIT * UNIT for axis in (self._lat, self._lon))
        signs = grouped(street[:sample_count], area.samples["sign"])
        classes = grouped(street[sample_count:], self._houses["class"])
        houses = dict(self._houses_by_street(street[sample_count:]))
        around = zip(
            *(area.settlements_at(lat, lon, one) for one in (TOWNS, DISTRICTS, CITIES)), strict=True
        )
        source = np.concatenate([area.samples["sign"], self._houses["class"]])
        columns = (one.tolist() for one in (source[middle], self._rank[middle], town, lat, lon))
        for number, (main, rank, own_town, own_lat, own_lon, settlements) in enumerate(
            zip(*columns, around, strict=True)
        ):
            roads = list(map(area.sign, signs.get(number, ())))
            addresses = list(map(area.facts, classes.get(number, ())))
            name = (
                street_name(area.facts(main)) if rank == HOUSE_RANK else road_name(area.sign(main))
            )
            is_street = bool(roads) or any("street" in facts for facts in addresses)
            locality = self._towns.names[own_town] or settlements[1]
            details = [*settlements, *sorted(details_in(roads, addresses))[:MOST_DETAILS]]
            entry = Entry(
                name,
                STREET if is_street else ADDRESS,
                "",
                other_names_of(roads, name),
                area.context_of(locality, details),
                own_lat,
                own_lon,
                prominence=3 - min(rank, 8) / 10,
                has_houses=number in houses,
            )
            yield entry, houses.get(number)


def other_names_of(roads: list[Tags], name: str) -> tuple[str, ...]:
    """Return the numbers and the other names of a street's roads."""
    found = {cleaned(ref) for sign in roads if "ref" in sign for ref in sign["ref"].split(";")}
    found.update(*(sign[OTHER_NAMES].split(SEPARATOR) for sign in roads if OTHER_NAMES in sign))
    return tuple(sorted(found - {name, ""})[:MOST_NAMES]) if found else ()


def details_in(roads: list[Tags], addresses: list[Tags]) -> set[str]:
    """Return the postcodes and the districts that a street's roads and houses name."""
    found = {sign[ROAD_POSTCODE] for sign in roads if ROAD_POSTCODE in sign}
    keys = ("postcode", "district", "village")
    return found.union(facts[key] for facts in addresses for key in keys if key in facts)
