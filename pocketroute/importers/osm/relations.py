"""Relations, kept as their OPL text until they are needed."""

from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int64s
from layout.arrays import distinct
from layout.streetnetwork import Tags
from pocketroute.importers.osm.opl import newest_of_each, tags_of, unescaped
from pocketroute.importers.osm.texts import TextTable

ROW = np.dtype([(name, np.int64) for name in ("id", "version", "text")])


class Member(NamedTuple):
    """One member of a relation."""

    role: str
    kind: str  # `n`, `w` or `r`: a node, a way or a relation
    id: int


class Relation(NamedTuple):
    """A relation as OpenStreetMap gives it."""

    tags: Tags
    members: list[Member]


def members_of(field: bytes) -> list[Member]:
    """Parse the members field of an OPL line, given without its leading M."""
    parts = (member.partition(b"@") for member in field.split(b",") if member)
    return [Member(unescaped(role), chr(name[0]), int(name[1:])) for name, _, role in parts]


class Relations:
    """Some relations. Iterating gives the newest version of each, in order of id."""

    def __init__(self) -> None:
        self._texts, self._rows, self._way_ids = TextTable(), array("q"), array("q")

    @property
    def nbytes(self) -> int:
        """The memory that they take."""
        return self._texts.nbytes + 8 * (len(self._rows) + len(self._way_ids))

    def add(self, number: int, version: int, tags: bytes, members: bytes) -> None:
        """Add a relation, given the fields of its OPL line."""
        self._rows.extend((number, version, self._texts.number(tags + b" " + members)))
        self._way_ids.extend(member.id for member in members_of(members) if member.kind == "w")

    def way_ids(self) -> Int64s:
        """Return the ids of the ways that are members, ascending."""
        return distinct(np.array(self._way_ids, np.int64))

    def as_listed(self) -> Iterator[tuple[bytes, list[Member]]]:
        """Yield the relations with their tags as a field of OPL."""
        rows = np.frombuffer(self._rows, ROW)
        for number in rows["text"][newest_of_each(rows)]:
            tags, members = self._texts[number].split(b" ")
            yield tags, members_of(members)

    def __iter__(self) -> Iterator[Relation]:
        return (Relation(tags_of(tags), members) for tags, members in self.as_listed())
