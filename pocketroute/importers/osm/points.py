"""From the nodes of ways to their points: those with a position, inside the bounding box."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from extmem.errors import InputError
from extmem.lang.structs import Int32s, Int64s
from extmem.progress import Advance
from extmem.spool import PieceSpool, Rows, rows_of
from layout.build.pieces import piece_slices
from layout.coordinates import DEGREE
from layout.streetnetwork import POINT, millimetres_along
from pocketroute.base import osmtags
from pocketroute.importers.osm.arcs import Flags
from pocketroute.importers.osm.bbox import BoundingBox
from pocketroute.importers.osm.nodesets import Positions, exists
from pocketroute.importers.osm.texts import TagClasses
from pocketroute.importers.osm.waylist import WAY, WayList


class Points(NamedTuple):
    """The points of some ways, end to end."""

    rows: Rows  # of `POINT`
    way: Int32s  # its index among those ways
    continues: Flags  # whether a road leads here from the point before

    def keeping(self, is_kept: Flags) -> "Points":
        """Return only the points that are kept.

        A gap is never bridged, and a point that is left alone goes too.
        """
        continues = self.continues & is_kept & np.roll(is_kept, 1)
        joined = np.flatnonzero(continues | np.roll(continues, -1))
        return Points(self.rows.take(joined), self.way[joined], continues[joined])

    def way_count(self) -> int:
        """Count the ways that have a point."""
        return int(np.count_nonzero(np.diff(self.way, prepend=-1)))


class WayPoints:
    """The usable points of all ways, spooled in pieces of whole ways."""

    def __init__(self, folder: Path) -> None:
        self.way_count = 0  # of those that have a point
        self.points, self._ways = PieceSpool(POINT, folder), PieceSpool(WAY, folder)
        self._way_of_point = PieceSpool(np.dtype(np.int32), folder)
        self._continues = PieceSpool(np.dtype(np.bool_), folder)

    def append(self, ways: Rows, points: Points) -> None:
        if len(points.way):
            self.way_count += points.way_count()
            self._ways.append(ways)
            self.points.append(points.rows)
            self._way_of_point.append(points.way)
            self._continues.append(points.continues)

    def __iter__(self) -> Iterator[tuple[Rows, Points]]:
        points = map(Points, self.points, self._way_of_point, self._continues)
        return zip(self._ways, points, strict=True)


def points_of_ways(ways: Rows, ids: Int64s, nodes: Positions) -> Points:
    """Return the points of some ways, given their nodes. One repeated at once counts once."""
    way = np.repeat(np.arange(len(ways), dtype=np.int32), ways["node_count"])
    continues = np.diff(way, prepend=-1) == 0
    is_new = ~continues | (np.diff(ids, prepend=0) != 0)
    node = nodes.ids.ranks(ids := ids[is_new])
    rows = rows_of(POINT, id=ids, node=node, lat=nodes.lat[node], lon=nodes.lon[node])
    return Points(rows, way[is_new], continues[is_new])


def note_ferry_lengths(ways: Rows, points: Points, is_wanted: Flags, classes: TagClasses) -> None:
    """Add its length to the tags of each of some ways, which are complete and have a duration.

    A duration is shared out by length, so it is of use only with the whole way's.
    """
    for way in np.flatnonzero(is_wanted).tolist():
        line = slice(*np.searchsorted(points.way, np.array([way, way + 1], np.int32)))
        along = millimetres_along(points.rows[line], points.continues[line])
        length = {osmtags.WAY_LENGTH: str(along.max(initial=0) / 1000)}
        ways["class"][way] = classes.number(classes[ways["class"][way]] | length)


def outside_the_box(nodes: Positions) -> InputError:
    """Return the error for a bounding box that holds no road."""
    corners = []
    for some in piece_slices(len(nodes.lat)):
        lon, lat = nodes.lon[some], nodes.lat[some]
        if (found := np.stack([lon, lat])[:, exists(lat, lon)] / DEGREE).size:
            corners += [found.min(1), found.max(1)]
    extent = BoundingBox(*np.min(corners, 0), *np.max(corners, 0))
    return InputError(
        "there are no roads in the bounding box, which is west,south,east,north; "
        f"the roads lie in {extent}"
    )


def usable_points(
    roads: WayList,
    classes: TagClasses,
    nodes: Positions,
    box: BoundingBox | None,
    dropped: Counter[str],
    advance: Advance,
) -> WayPoints:
    """Return the points that have a position inside the box, and count what is dropped. `advance`
    counts the nodes of ways."""
    usable, placed_count = WayPoints(roads.folder), 0
    is_timed = np.array(["duration" in tags for tags in classes])
    for ways, ids in roads:
        points = points_of_ways(ways, ids, nodes)
        is_placed = exists(points.rows["lat"], points.rows["lon"])
        is_wanted = is_timed[ways["class"]]
        is_wanted[points.way[~is_placed]] = False
        note_ferry_lengths(ways, points, is_wanted, classes)
        points = points.keeping(is_placed)
        placed_count += points.way_count()
        usable.append(ways, points if box is None else points.keeping(box.holds(points.rows)))
        advance(len(ids))
    for some in piece_slices(len(nodes.lat)):
        missing = np.count_nonzero(~exists(nodes.lat[some], nodes.lon[some]))
        dropped["nodes that roads name and the data lacks"] += int(missing)
    dropped["ways left with fewer than two nodes"] += len(roads.ways.rows) - placed_count
    dropped["ways outside the bounding box"] += placed_count - usable.way_count
    if not placed_count:
        raise InputError("there are no roads: the ways' nodes are missing from the data")
    if not usable.way_count:
        raise outside_the_box(nodes)
    return usable
