"""Named place nodes, such as towns, for the table `places`."""

import re
from array import array
from collections.abc import Collection

import numpy as np

from extmem.spool import last_of_each
from layout.arrays import morton_codes
from layout.coordinates import DEGREE, HALF_TURN
from pocketroute.importers.osm.bbox import BoundingBox
from pocketroute.importers.osm.opl import tags_of
from pocketroute.importers.osm.texts import ChosenClasses, TagClasses

PLACE = re.compile(rb"place=")  # a plain word is found many times faster than a whole key
PLACE_KEYS = ("name", "place", "population")
ROW = np.dtype([(name, np.int64) for name in ("id", "lat", "lon", "class")])
FORGOTTEN = 0  # in place of a class


class Places:
    """The named places of the extracts. Of one that comes several times, the last counts."""

    def __init__(self) -> None:
        self.classes, self._rows = TagClasses(), array("q")

    def take_from(self, chunk: bytes) -> None:
        """Add the places among a chunk of OPL lines of nodes."""
        for match in PLACE.finditer(chunk):
            line = chunk[chunk.rfind(b"\n", 0, match.start()) + 1 : chunk.index(b"\n", match.end())]
            name, _, visible, field, lon, lat = line.split(b" ")
            tags = tags_of(field[1:])
            if visible == b"dV" and lat[1:] and "name" in tags and "place" in tags:
                position = {"lat": lat[1:].decode(), "lon": lon[1:].decode()}
                place = {key: tags[key] for key in PLACE_KEYS if key in tags} | position
                units = (round(float(degrees) * DEGREE) for degrees in position.values())
                self._rows.extend((int(name[1:]), *units, self.classes.number(place)))

    def forget(self, ids: Collection[int]) -> None:
        """Drop the places so far that have some ids."""
        rows = np.frombuffer(self._rows, ROW)
        rows["class"][np.isin(rows["id"], list(ids))] = FORGOTTEN

    def within(self, box: BoundingBox | None) -> ChosenClasses:
        """Return the tags of the places in a box. They are in Morton order, so that the places of a
        region are on few pages."""
        rows = np.frombuffer(self._rows, ROW)
        rows = rows[last_of_each(rows, "id")]
        rows = rows[rows["class"] != FORGOTTEN]
        if box is not None:
            rows = rows[box.holds(rows)]
        x, y = (np.clip(rows[axis] + HALF_TURN, 0, 2 * HALF_TURN) >> 1 for axis in ("lon", "lat"))
        order = np.argsort(morton_codes(x, y), stable=True)
        return ChosenClasses(self.classes, rows["class"][order].astype(np.int32))
