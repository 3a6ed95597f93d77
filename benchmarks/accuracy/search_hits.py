"""How often a search finds what was meant: addresses, points of interest, and streets with towns.

What is sought, and where it is, come straight from the extracts through pyosmium. An address is
typed as its tags give it; abbreviated; and with two neighbouring letters of its street swapped.
What was missed goes into a file in the work folder.
"""

import random
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import osmium

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks, Missing, Source
from benchmarks.support.maps import street_map
from benchmarks.support.pages import by_rows
from pocketroute.base.places import metres_between

SAMPLE, NEAR_M, STREET_M = 1000, 100, 1500
INTEREST_KEYS = ("amenity", "shop", "tourism", "leisure", "historic")
# As the postal services write them
ABBREVIATIONS = {
    r"strasse\b": "str.",
    r"Strasse\b": "Str.",
    r"\bStreet\b": "St",
    r"\bAvenue\b": "Ave",
    r"\bRoad\b": "Rd",
    r"\bBoulevard\b": "Blvd",
    r"\bPlace\b": "Pl",
    r"\bDrive\b": "Dr",
    r"\bLane\b": "Ln",
    r"\bCourt\b": "Ct",
    r"\bParkway\b": "Pkwy",
    r"\bTurnpike\b": "Tpke",
    r"\bTerrace\b": "Ter",
    r"\bExpressway\b": "Expy",
    r"\bNorth\b": "N",
    r"\bSouth\b": "S",
}


class Tagged(NamedTuple):
    """A node or a way of an extract."""

    tags: dict[str, str]
    point: pr.Point  # a way's is the mean of its nodes
    radius_m: float  # to the furthest of them


def tagged_in(extract: Path, *keys: str) -> Iterator[Tagged]:
    """Yield the nodes and the ways that have any of some keys."""
    reader = osmium.FileProcessor(extract, osmium.osm.NODE | osmium.osm.WAY).with_locations()
    for one in reader.with_filter(osmium.filter.KeyFilter(*keys)):
        nodes = [one] if one.is_node() else one.nodes
        if points := {pr.Point(node.lat, node.lon) for node in nodes if node.location.valid()}:
            middle = pr.Point(*np.mean(sorted(points), 0).tolist())
            yield Tagged(dict(one.tags), middle, max(metres_between(middle, x) for x in points))


def addresses_in(extract: Path) -> list[Tagged]:
    return [one for one in tagged_in(extract, "addr:housenumber") if "addr:street" in one.tags]


def with_addresses(bench: Bench) -> dict[Source, list[Tagged]]:
    """Return the addresses of each extract that has some."""
    found = {source: own for source in bench.addresses if (own := addresses_in(source.path))}
    if not found:
        raise Missing("an extract with addresses")
    return found


def form_for(addresses: list[Tagged], is_whole: bool = True) -> str:
    """Return how an address is written: in the Americas, with the number first."""
    if addresses[0].point.lon < -30:
        return "{housenumber} {street}" + ", {city} {postcode}" * is_whole
    return "{street} {housenumber}" + (", {postcode} {city}" if is_whole else " {city}")


def abbreviated(street: str, _: random.Random) -> str:
    for word, short in ABBREVIATIONS.items():
        street = re.sub(word, short, street)
    return street


def swapped(street: str, chance: random.Random) -> str:
    """Swap any two neighbouring letters that differ, be it in a short word or an ordinal."""
    pairs = [at for at in range(len(street) - 1) if street[at : at + 2].isalpha()]
    at = chance.choice([at for at in pairs if street[at] != street[at + 1]] or [len(street)])
    return street[:at] + street[at : at + 2][::-1] + street[at + 2 :]


TYPINGS: dict[str, Callable[[str, random.Random], str]] = {
    "As tagged": lambda street, _: street,
    "Abbreviated": abbreviated,
    "Two letters swapped": swapped,
}


def typed(form: str, tags: dict[str, str], street: str) -> str:
    fields = {key: tags.get(f"addr:{key}", "") for key in ("housenumber", "postcode", "city")}
    return form.format(street=street, **fields).strip(", ")


def share(outcomes: Sequence[tuple[str, bool]], misses: list[str]) -> str:
    misses += [text for text, is_hit in outcomes if not is_hit]
    hits = [is_hit for _, is_hit in outcomes]
    return f"{np.mean(hits):.1%} of {len(hits):,}" if hits else ""


def address_hits(
    roads: pr.Roads, sample: list[Tagged], form: str, typing: str
) -> list[tuple[str, bool]]:
    """Say for each address whether the first result is within `NEAR_M` of it."""
    chance, outcomes = random.Random(1), []
    for tags, point, _ in sample:
        text = typed(form, tags, TYPINGS[typing](tags["addr:street"], chance))
        found = roads.search(text, limit=1)
        outcomes.append((text, bool(found) and metres_between(found[0].point, point) <= NEAR_M))
    return outcomes


def interest_hits(roads: pr.Roads, extract: Path, is_near: bool) -> list[tuple[str, bool]]:
    """Say for each named point of interest whether its name finds that very one among the first
    three: with nothing else, or with `near` a kilometre away."""
    outcomes = []
    for tags, point, radius_m in tagged_in(extract, *INTEREST_KEYS):
        if "name" in tags:
            near = pr.Point(point.lat + 0.009, point.lon) if is_near else None
            found = roads.search(tags["name"], near=near, limit=3)
            is_hit = any(metres_between(one.point, point) <= NEAR_M + radius_m for one in found)
            outcomes.append((tags["name"], is_hit))
    return outcomes


def street_hits(roads: pr.Roads, addresses: list[Tagged]) -> list[tuple[str, bool]]:
    """Say for each street and postal town whether the first result is that street, near its
    houses."""
    houses = defaultdict[tuple[str, str], list[pr.Point]](list)
    for tags, point, _ in addresses:
        if "addr:city" in tags:
            houses[tags["addr:street"], tags["addr:city"]].append(point)
    outcomes = []
    for (street, town), points in houses.items():
        found = roads.search(text := f"{street}, {town}", limit=1)
        is_hit = any(
            one.kind == "street"
            and re.sub(r"\W", "", one.name.casefold()) == re.sub(r"\W", "", street.casefold())
            and min(metres_between(one.point, point) for point in points) <= STREET_M
            for one in found
        )
        outcomes.append((text, is_hit))
    return outcomes


def measure(bench: Bench) -> Blocks:
    tagged, rows, names, misses = with_addresses(bench), {}, {}, list[str]()
    for source, addresses in tagged.items():
        sample = random.Random(1).sample(addresses, min(len(addresses), bench.size(200, SAMPLE)))
        with pr.open(street_map(bench, source).path) as roads:
            for form in (form_for(addresses), form_for(addresses, is_whole=False)):
                tags = max(
                    (one.tags for one in sample),
                    key=lambda x: ("addr:city" in x, "addr:postcode" in x),
                )
                rows[f"{source.name}: {typed(form, tags, tags['addr:street'])}"] = {
                    typing: share(address_hits(roads, sample, form, typing), misses)
                    for typing in TYPINGS
                }
    yield "addresses", by_rows(rows, "Typed like")
    for source in dict.fromkeys([*tagged, *bench.named_extracts]):
        with pr.open(street_map(bench, source).path) as roads:
            outcomes = {
                "A street and its town": street_hits(roads, addresses_in(source.path)),
                "A point of interest": interest_hits(roads, source.path, is_near=False),
                "The same with `near`": interest_hits(roads, source.path, is_near=True),
            }
        names[source.name] = {head: share(own, misses) for head, own in outcomes.items()}
    (bench.work / "missed.txt").write_text("\n".join(misses), "utf-8")
    yield "names", by_rows(names)
