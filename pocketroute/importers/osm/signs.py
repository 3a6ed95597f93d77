"""The signs of a map's edges: a way's own tags, and what it takes from the roads around it."""

from pathlib import Path

import numpy as np

from extmem.lang.structs import Int32s, Int64s
from layout.arrays import find
from layout.build.pieces import piece_slices
from layout.streetnetwork import SpooledLines, Tags, TagTable
from pocketroute.base import osmtags
from pocketroute.gazetteer.categories import cleaned, other_names
from pocketroute.gazetteer.indexing.area import OTHER_NAMES, ROAD_POSTCODE
from pocketroute.importers.osm.arcs import Arcs
from pocketroute.importers.osm.pavements import PavementSearch
from pocketroute.importers.osm.texts import TagClasses, TextTable

STREET = "street:name"  # of a pavement; empty until its street is found
PAVEMENT_KEYS = ("footway", "cycleway", "path")
SIDES = ("ref:left", "ref:right")


def sign_of_way(tags: Tags) -> Tags:
    """Return the tags of a way that make its sign, and those that the index takes of it."""
    sign = {key: tags[key] for key in tags if key in osmtags.SIGN_KEYS}
    if "name" not in sign and "ref" not in sign:
        street = tags.get("is_sidepath:of:name") or tags.get(STREET, "")
        is_beside = tags.get("is_sidepath") == "yes" or "sidewalk" in map(tags.get, PAVEMENT_KEYS)
        if street or is_beside:
            sign[STREET] = street
    else:
        postcode = cleaned(tags.get("postal_code") or tags.get("addr:postcode", ""))
        for_index = {OTHER_NAMES: other_names(tags), ROAD_POSTCODE: postcode}
        sign |= {key: text for key, text in for_index.items() if text}
    return sign


def drop_index_tags(classes: TagClasses, sign: Int32s) -> None:
    """Give edges the signs that lack what only the index takes of them."""
    plain = np.arange(len(classes), dtype=np.int32)
    for number in range(len(plain)):
        if OTHER_NAMES in (tags := classes[number]) or ROAD_POSTCODE in tags:
            plain[number] = classes.number(
                {key: tags[key] for key in tags if key in osmtags.SIGN_KEYS}
            )
    for some in piece_slices(len(sign)):
        sign[some] = plain[sign[some]]


def exit_numbers_of(tags: Tags) -> Tags:
    """Return a node's tags that number the exits which begin there."""
    is_exit = tags.get("highway") == "motorway_junction"
    return {key: tags[key] for key in ("ref", *SIDES) if key in tags} if is_exit else {}


class EdgeSigns:
    """The sign of each edge, while more is being added to them."""

    def __init__(self, classes: TagClasses, sign: Int32s) -> None:
        self._classes, self.sign, names = classes, sign, TextTable()
        names.number(b"")
        # [class] -> the number of its name, or 0; and whether it is a pavement's without a street
        self._name = np.empty(len(classes), np.int32)
        self._lacks_street = np.empty(len(classes), np.bool_)
        for number, tags in enumerate(classes):
            self._name[number] = names.number(tags.get("name", "").encode(errors="surrogatepass"))
            self._lacks_street[number] = tags.get(STREET) == ""
        self._class_with_name = np.unique(self._name, return_index=True)[1]

    def name_of(self, edges: Int64s | slice) -> Int32s:
        """Return a number for the name of each of some edges, or 0. Ask before `complete`."""
        return self._name[self.sign[edges]]

    def _exit_signs(self, arcs: Arcs, vertices: Int32s, numbers: TagTable) -> dict[int, int]:
        """Return new signs for the slip roads that begin at some ascending vertices, by edge.
        `numbers` are the tags with each vertex's exit numbers."""
        edges = arcs.edges_at(vertices)
        driven = arcs.driven(edges[arcs.facts(edges)["is_for_cars"]])
        leaving, signs = dict[int, list[int]](), {}
        at, is_exit = find(vertices, arcs.end[driven])
        for index, arc in zip(at[is_exit].tolist(), driven[is_exit].tolist(), strict=True):
            leaving.setdefault(index, []).append(arc)
        for index, own in leaving.items():
            ways, tags = np.array(own), numbers[index]
            ways = ways[np.argsort(arcs.angle(ways[:1], ways))] >> 1
            found = dict.fromkeys(ways[arcs.facts(ways)["is_link"]].tolist(), tags.get("ref", ""))
            for key, edge in zip(SIDES, ways[[0, -1]].tolist(), strict=True):
                found[edge] = tags.get(key) or found.get(edge, "")
            for edge, number in found.items():
                if number:
                    sign = {"junction:ref": number} | self._classes[self.sign[edge]]
                    signs[edge] = self._classes.number(sign)
        return signs

    def _name_pavements(self, arcs: Arcs, lines: SpooledLines, folder: Path) -> None:
        """Give each nameless pavement the name of the street that it runs along."""
        is_pavement, is_street = np.empty((2, arcs.edge_count), np.bool_)
        for some in piece_slices(arcs.edge_count):
            is_pavement[some] = self._lacks_street[self.sign[some]]
            is_street[some] = arcs.facts(some)["is_for_cars"] & (self.name_of(some) > 0)
        if not is_pavement.any():
            return
        search = PavementSearch(arcs, lines, is_pavement, is_street)
        for edges, names in search.streets_beside(self.name_of, folder):
            own = self.sign[edges].astype(np.int64)
            pairs, pair = np.unique(own << 32 | names, return_inverse=True)
            named = [self._with_street(*divmod(one, 1 << 32)) for one in pairs.tolist()]
            self.sign[edges] = np.array(named, np.int32)[pair]

    def _with_street(self, sign: int, name: int) -> int:
        street = self._classes[self._class_with_name[name]]["name"]
        return self._classes.number(self._classes[sign] | {STREET: street})

    def complete(
        self, arcs: Arcs, lines: SpooledLines, exits: tuple[Int32s, TagTable], folder: Path
    ) -> None:
        """Add exit numbers and the streets of pavements. `exits` are as for `_exit_signs`."""
        numbered = self._exit_signs(arcs, *exits)
        self._name_pavements(arcs, lines, folder)
        self.sign[list(numbered)] = list(numbered.values())
