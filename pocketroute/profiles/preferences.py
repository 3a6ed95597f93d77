"""A profile's tables by tag and value: its preferences, its switches and its speed caps."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from layout.streetnetwork import Tags
from overlay.metric import costing
from pocketroute.profiles import values
from pocketroute.profiles.schema import ANY_VALUE, AVOID, ENDS_ONLY, NEVER, Profile

FLAGS = {ENDS_ONLY: costing.RESTRICTED, AVOID: costing.AVOIDED}


class Preference(NamedTuple):
    """How much a profile likes a way or a node: a factor on the weight, and rule flags."""

    factor: float
    flags: int


def matching(value: str, named: Collection[str]) -> list[str]:
    """Return those of `named` that a tag's value matches, as a whole or by the items of its list.

    If it matches none, and is not `no`, it matches `*`.
    """
    if value in named:
        return [value]
    found = [part for part in values.parts(value) if part in named]
    return found or ([ANY_VALUE] if ANY_VALUE in named and value != "no" else [])


def has_any(tags: Tags, wanted: Mapping[str, list[str]]) -> bool:
    """Whether some tag has one of the values that `wanted` lists for its key."""
    return any(matching(tags[key], wanted[key]) for key in wanted.keys() & tags.keys())


def entries_for(tags: Tags, tables: Mapping[str, Mapping[str, Any]]) -> Iterator[list[Any]]:
    """Yield the entries that each tag matches in its key's table, if it matches any."""
    for key in tables:
        if key in tags:
            table, value = tables[key], tags[key]
            if value in table:
                yield [table[value]]
            elif found := matching(value, table):
                yield [table[part] for part in found]


def avoided_tags(profile: Profile) -> list[dict[str, list[str]]]:
    """Return the tags that each switch avoids, for the switches that are on."""
    return [tags for name, tags in profile["avoid"].items() if profile["switches"][name]]


def named_tags(profile: Profile) -> dict[str, set[str]]:
    """Return [key] -> all the values for which a profile's tables say something."""
    named: dict[str, set[str]] = {}
    tables = (profile[name] for name in ("contraflow", "speed_caps", "preferences"))
    for table in (*tables, *avoided_tags(profile)):
        for key, listed in table.items():
            named.setdefault(key, set()).update(listed)
    return named


class Preferences:
    """One profile's preferences and switches."""

    def __init__(self, profile: Profile) -> None:
        self._tables, self._avoided = profile["preferences"], avoided_tags(profile)

    def of(self, tags: Tags) -> Preference | None:
        """Return what they make of a way or a node; None if it is never used."""
        factor, flags = 1.0, 0
        for avoided in self._avoided:
            flags |= costing.AVOIDED * has_any(tags, avoided)
        for entries in entries_for(tags, self._tables):
            if NEVER in entries:
                return None
            greatest = 0.0
            for entry in entries:
                if entry in FLAGS:
                    flags |= FLAGS[entry]
                else:
                    greatest = max(greatest, entry)
            factor *= greatest or 1.0
        return Preference(factor, flags)
