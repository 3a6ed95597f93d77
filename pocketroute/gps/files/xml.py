"""Traces in XML: GPX, Garmin's TCX, and KML."""

import abc
import re
from collections import Counter
from collections.abc import Iterable
from typing import ClassVar
from xml.parsers import expat

from extmem.errors import InputError
from pocketroute.base.messages import note, quoted
from pocketroute.base.text import capped, whole_text
from pocketroute.gps.files.fields import POSITION, fix_of, joined
from pocketroute.gps.fixes import MOST_FIXES, TOO_MANY, Fix

XML_DECLARATION = re.compile(r"<\?xml[^>]*>")
TRACK_POINTS = b"<trkpt", b"<Trackpoint", b"<gx:coord>"  # counted before the file is parsed
KML_POSITION = re.compile(r"([^\s,]+)(?:\s*,\s*([^\s,]+))?(?:\s*,\s*[^\s,]+)?")


class Collector(abc.ABC):
    """What gathers one format's fixes from its elements. It keeps each kind of point apart."""

    # A kind of point -> what several of its tracks are called. The first kind present is read.
    KINDS: ClassVar[dict[str, str]] = {}

    def __init__(self) -> None:
        self.tracks: dict[str, list[list[Fix]]] = {kind: [[]] for kind in self.KINDS}
        self.counts, self.skipped = Counter[str](), Counter[str]()
        self.cells: dict[str, str] = {}  # of the point under way

    @abc.abstractmethod
    def start(self, name: str, attributes: dict[str, str]) -> None:
        """Take the start of an element."""

    @abc.abstractmethod
    def end(self, name: str, text: str) -> None:
        """Take the end of an element, with its text."""

    def add(self, kind: str, cells: dict[str, str]) -> None:
        """Add a point to the last track of its kind. Past the limit it is only counted."""
        self.counts[kind] += 1
        if self.counts[kind] <= MOST_FIXES + 1:
            self.tracks[kind][-1].append(fix_of(cells))

    def begin_track(self, kind: str) -> None:
        if self.tracks[kind][-1]:
            self.tracks[kind].append([])

    def fixes(self, shown: str) -> list[Fix]:
        """Return the fixes of the best kind, and note what is left out or joined."""
        present = [kind for kind in self.KINDS if self.counts[kind]]
        if not present:
            raise InputError(f"{shown} has no {' or '.join(self.KINDS)} with a position")
        kind, *others = present
        if others:
            left = " or ".join(f"{other} ({self.counts[other]:,})" for other in others)
            note(f"{shown}: its {kind} are read, and not its {left}")
        for what, count in self.skipped.items():
            note(f"{shown}: {what} ({count:,}) are skipped")
        if (count := sum(map(bool, self.tracks[kind]))) > 1:
            note(f"{shown}: its {count:,} {self.KINDS[kind]} are read as one trace, in their order")
        return joined(self.tracks[kind])


class Gpx(Collector):
    """The collector for GPX. Garmin puts a route's line inside its points, as `rpt` elements."""

    KINDS: ClassVar = {"track points": "track segments", "route points": "routes", "waypoints": ""}
    POINTS: ClassVar = {"trkpt": "track points", "rtept": "route points", "wpt": "waypoints"}
    TRACKS: ClassVar = {"trk": "track points", "trkseg": "track points", "rte": "route points"}
    ROLES: ClassVar = {"time": "time", "course": "heading", "speed": "speed"}

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name in self.TRACKS:
            self.begin_track(self.TRACKS[name])
        elif name in self.POINTS or name == "rpt":
            if name == "rpt":
                self.add("route points", self.cells)  # the point before this one
            self.cells = {role: attributes.get(role, "").strip() for role in POSITION}

    def end(self, name: str, text: str) -> None:
        if name in self.POINTS:
            self.add(self.POINTS[name], self.cells)
        elif name in self.ROLES:
            self.cells[self.ROLES[name]] = text


class Tcx(Collector):
    """The collector for TCX. A lap's track goes on from that of the lap before."""

    KINDS: ClassVar = {"track points": "activities, courses or tracks"}
    ROLES: ClassVar = {
        "LatitudeDegrees": "lat",
        "LongitudeDegrees": "lon",
        "Time": "time",
        "Speed": "speed",
    }
    _is_new_lap = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "Trackpoint":
            self.cells = {}
        elif name in ("Activity", "Course") or (name == "Track" and not self._is_new_lap):
            self.begin_track("track points")
        if name in ("Lap", "Track"):
            self._is_new_lap = name == "Lap"

    def end(self, name: str, text: str) -> None:
        if name in self.ROLES:
            self.cells[self.ROLES[name]] = text
        elif name == "Trackpoint" and self.cells.keys() & POSITION:
            self.add("track points", dict.fromkeys(POSITION, "") | self.cells)
        elif name == "Trackpoint":
            self.skipped["track points without a position"] += 1


class Kml(Collector):
    """The collector for KML. A track lists its times apart from its positions."""

    KINDS: ClassVar = {"track points": "tracks", "points of lines": "lines", "placemarks": ""}
    GEOMETRIES: ClassVar = {"LineString": "points of lines", "Point": "placemarks"}

    def __init__(self) -> None:
        super().__init__()
        self._kind: str | None = None  # of the geometry under way
        self._times, self._coords = list[str](), list[str]()

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name in ("Placemark", "Track"):
            self._times, self._coords = [], []
        if name in self.GEOMETRIES:
            self._kind = self.GEOMETRIES[name]
        if name == "LineString":
            self.begin_track("points of lines")

    def end(self, name: str, text: str) -> None:
        if name in ("when", "coord"):
            (self._times if name == "when" else self._coords).append(text)
        elif name == "Track":
            self._add_track()
        elif name in self.GEOMETRIES:
            self._kind = None
        elif name == "Polygon":
            self.skipped["polygons"] += 1
        elif name == "coordinates" and self._kind:
            time = "".join(self._times[:1]) if self._kind == "placemarks" else ""
            for found in KML_POSITION.finditer(text):
                self.add(self._kind, {"lon": found[1], "lat": found[2] or "", "time": time})

    def _add_track(self) -> None:
        times, coords = self._times or [""] * len(self._coords), self._coords
        if len(times) != len(coords):
            raise InputError(f"a track has {len(times):,} times for {len(coords):,} positions")
        self.begin_track("track points")
        for time, coord in zip(times, coords, strict=True):
            if coord:
                lon, lat, *_ = *coord.replace(",", " ").split(), "", ""
                self.add("track points", {"lat": lat, "lon": lon, "time": time})
            else:
                self.skipped["track points without a position"] += 1


class XmlReader:
    """A parser that hands a file's elements to the collector which its root asks for."""

    def __init__(self) -> None:
        self.root, self._text = "", list[str]()
        self.collector: Collector = Gpx()
        self.parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._text.append, self._refuse
        parser.buffer_text = True

    def _refuse(self, *details: object) -> None:
        raise InputError("a trace has no entity declarations")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        if not self.root:
            self.root, self.collector = name, COLLECTORS.get(name, Gpx)()
        self._text.clear()
        self.collector.start(name, attributes)

    def _end(self, name: str) -> None:
        self.collector.end(name.rpartition(":")[2], "".join(self._text).strip())
        self._text.clear()


COLLECTORS: dict[str, type[Collector]] = {"gpx": Gpx, "TrainingCenterDatabase": Tcx, "kml": Kml}


def from_xml(chunks: Iterable[bytes], shown: str) -> list[Fix]:
    too_many = f"{shown}: {TOO_MANY}"
    chunks = capped(chunks, lambda x: sum(map(x.count, TRACK_POINTS)), MOST_FIXES, too_many)
    text, reader = XML_DECLARATION.sub("", whole_text(chunks), 1), XmlReader()
    try:
        reader.parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"{shown} is not valid XML: {error}") from None
    except InputError as error:
        raise InputError(f"{shown}, line {reader.parser.CurrentLineNumber}: {error}") from None
    if reader.root not in COLLECTORS and not reader.collector.counts:
        raise InputError(f"{shown} is not GPX, TCX or KML: its root is {quoted(reader.root)}")
    return reader.collector.fixes(shown)
