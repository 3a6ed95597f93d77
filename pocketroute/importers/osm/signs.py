"""The signs of a map's edges: a way's own tags, and what it takes from the roads around it."""

import numpy as np

from extmem.lang.structs import Int32s, Int64s
from layout.streetnetwork import Lines, Nodes, Tags
from pocketroute.base import osmtags
from pocketroute.importers.osm.arcs import Arcs
from pocketroute.importers.osm.opl import TagClasses
from pocketroute.importers.osm.pavements import streets_beside

STREET = "street:name"  # of a pavement; empty until its street is found
PAVEMENT_KEYS = ("footway", "cycleway", "path")
SIDES = ("ref:left", "ref:right")


def sign_of_way(tags: Tags) -> Tags:
    """Return the tags of a way that make its sign."""
    sign = {key: tags[key] for key in tags if key in osmtags.SIGN_KEYS}
    if "name" not in sign and "ref" not in sign:
        street = tags.get("is_sidepath:of:name") or tags.get(STREET, "")
        is_beside = tags.get("is_sidepath") == "yes" or "sidewalk" in map(tags.get, PAVEMENT_KEYS)
        if street or is_beside:
            sign[STREET] = street
    return sign


def exit_numbers_of(tags: Tags) -> Tags:
    """Return a node's tags that number the exits which begin there."""
    is_exit = tags.get("highway") == "motorway_junction"
    return {key: tags[key] for key in ("ref", *SIDES) if key in tags} if is_exit else {}


class EdgeSigns:
    """The sign of each edge, while more is being added to them."""

    def __init__(self, classes: TagClasses, sign: Int32s) -> None:
        self._classes, self._rows, self.sign = classes, classes.rows(), sign
        numbers = {"": 0}
        name = [numbers.setdefault(row.get("name", ""), len(numbers)) for row in self._rows]
        self._names, self.name = list(numbers), np.array(name, np.int32)[sign]
        self._own = sign.copy()

    def name_pavements(self, nodes: Nodes, lines: Lines, arcs: Arcs) -> None:
        """Give each nameless pavement the name of the street that it runs along."""
        lacks_street = np.array([row.get(STREET) == "" for row in self._rows])
        if len(pavements := np.flatnonzero(lacks_street[self._own])):
            streets = np.flatnonzero(arcs.is_for_cars & (self.name > 0))
            edges, names = streets_beside(nodes, lines, pavements, streets, self.name)
            for edge, name in zip(edges.tolist(), names.tolist(), strict=True):
                tags = self._rows[self._own[edge]] | {STREET: self._names[name]}
                self.sign[edge] = self._classes.number(tags)

    def number_exits(self, arcs: Arcs, numbers: dict[int, Tags]) -> None:
        """Copy the exit numbers at some vertices to the slip roads that begin there."""
        is_link = arcs.of_edges(lambda tags: tags["highway"].endswith("_link"))
        driven, leaving = arcs.driven(arcs.is_for_cars), dict[int, list[int]]()
        for arc in driven[np.isin(arcs.end[driven], list(numbers))].tolist():
            leaving.setdefault(int(arcs.end[arc]), []).append(arc)
        for vertex, own in leaving.items():
            ways: Int64s = np.array(own)
            ways = ways[np.argsort(arcs.angle(ways[:1], ways))] >> 1
            found = dict.fromkeys(ways[is_link[ways]].tolist(), numbers[vertex].get("ref", ""))
            for key, edge in zip(SIDES, ways[[0, -1]].tolist(), strict=True):
                found[edge] = numbers[vertex].get(key) or found.get(edge, "")
            for edge, number in found.items():
                if number:
                    tags = {"junction:ref": number} | self._rows[self._own[edge]]
                    self.sign[edge] = self._classes.number(tags)
