"""What the tags of something other than a road say to the index: an address, a place, or water."""

import functools
import re
from typing import NamedTuple

from layout.streetnetwork import Tags
from pocketroute.gazetteer.categories import KEYS, cleaned, interest_facts, place_facts
from pocketroute.importers.osm.opl import tags_of, unescaped
from pocketroute.importers.osm.texts import TagClasses, TextTable

NO_WATER, COAST, WATER_AREA = range(3)
WATER_AREAS = (("natural", "water"), ("waterway", "riverbank"), ("landuse", "reservoir"))
# The tags that matter, in a field of OPL with a comma before it. Most houses of a street have the
# same of these.
WANTED_TAG = re.compile(
    rb",((?:addr:(?!housenumber=)|[a-z_]*name[:=]|(?:%s)=)[^,]*)"
    % "|".join((*KEYS, "place", "population", "brand", "access", "covered", "information")).encode()
)
HOUSE_NUMBER, BLOCK_NUMBER = (
    re.compile(rb",addr:%s=([^,]*)" % key) for key in (b"housenumber", b"block_number")
)
NUMBER_LIST = re.compile(r"\s*;\s*|(?<=\d)\s*,\s*(?=\d)")
LONGEST_NUMBER, MOST_LISTED = 40, 50
# [a fact of an address] -> the keys that may give it
ADDRESS_KEYS = {
    "street": ("addr:street",),
    "village": ("addr:place", "addr:hamlet", "addr:neighbourhood", "addr:quarter"),
    "town": ("addr:city", "addr:town", "addr:village"),
    "district": ("addr:suburb", "addr:district"),
    "postcode": ("addr:postcode",),
}
INTERPOLATION = "interpolation"  # the key of a class whose ways number the houses between two nodes
RECENT_TAGS = 1 << 12


class Feature(NamedTuple):
    """What some tags say. Each field is 0 if they have nothing of the kind."""

    place_class: int
    number: int  # of a house
    water: int
    is_interpolation: bool = False


def way_keys(has_places: bool) -> tuple[str, ...]:
    """Return the keys without any of which a way is of no use to the index."""
    of_addresses = "addr:housenumber", "addr:housename", "addr:interpolation"
    of_interest = "name", "brand", "amenity", "shop", "tourism", "leisure"
    return "place", "natural", "waterway", "landuse", *(of_addresses + of_interest) * has_places


def address_facts(tags: Tags) -> Tags:
    found = {
        fact: cleaned(next(filter(None, map(tags.get, keys)), ""))
        for fact, keys in ADDRESS_KEYS.items()
    }
    return {fact: text for fact, text in found.items() if text}


def water_of(tags: Tags) -> int:
    if tags.get("natural") == "coastline":
        return COAST
    is_area = any(tags.get(key) == value for key, value in WATER_AREAS)
    return WATER_AREA if is_area and tags.get("covered", "no") == "no" else NO_WATER


class FeatureTags:
    """The classes and the house numbers that have been met, and the reading of tags into those."""

    def __init__(self, has_places: bool) -> None:
        self.classes, self.numbers, self._has_places = TagClasses(), TextTable(), has_places
        self.numbers.number(b"")
        self._feature_of = functools.lru_cache(RECENT_TAGS)(self._classify)
        self.of_node = functools.lru_cache(RECENT_TAGS)(self.of)  # many nodes are just alike
        self._number_of = functools.lru_cache(RECENT_TAGS)(self._number)

    @property
    def nbytes(self) -> int:
        return self.classes.texts.nbytes + self.numbers.nbytes

    def forget(self) -> None:
        """Drop the caches, which refer to this object and so would keep it for a while."""
        del self._feature_of, self.of_node, self._number_of

    def number_text(self, number: int) -> str:
        """Return a house's number, or several with semicolons between them."""
        return self.numbers[number].decode()

    def _number(self, value: bytes) -> int:
        """Return the number of a house number's text, or 0 if that is rather the house's name."""
        listed = list(filter(None, NUMBER_LIST.split(cleaned(unescaped(value)))))[:MOST_LISTED]
        is_number = all(one[0].isdecimal() and len(one) <= LONGEST_NUMBER for one in listed)
        return self.numbers.number(";".join(listed).encode()) if is_number else 0

    def _classify(self, field: bytes, has_number: bool) -> Feature:
        tags = tags_of(field)
        facts, rule = place_facts(tags), tags.get("addr:interpolation", "")
        if self._has_places:
            named_house = {"building": "yes"} if "addr:housename" in tags else {}
            facts = facts or interest_facts(named_house | tags)
            if facts or has_number or rule:
                facts = facts | address_facts(tags)
            if rule and not has_number:
                facts = address_facts(tags) | {INTERPOLATION: rule}
        return Feature(self.classes.number(facts), 0, water_of(tags), INTERPOLATION in facts)

    def of(self, field: bytes) -> Feature:
        """Return what the tags field of an OPL line says, given without its leading T."""
        field, number = b"," + field, 0
        wanted = WANTED_TAG.findall(field)
        if self._has_places and (stated := HOUSE_NUMBER.search(field)):
            block = BLOCK_NUMBER.search(field) if b"addr:block" in field else None
            number = self._number_of(b"-".join((block[1], stated[1])) if block else stated[1])
            if not number and stated[1]:
                wanted.insert(0, b"addr:housename=" + stated[1])
        feature = self._feature_of(b",".join(wanted), number > 0)
        return Feature(feature.place_class, number, feature.water) if number else feature
