"""Whether a point is in an area, and whether a segment leads into it."""

from extmem.lang.decorators import entry, kernel
from extmem.lang.structs import Int32s, Struct
from layout.coordinates import HALF_TURN, length_of, nearest_whole, wrapped

LAT, LON = range(2)  # a point's words
SIDE_END, SIDE_WORDS = 2, 4  # the latitude and longitude of a side's start, and of its end
JUST_BEFORE = 10.0  # a crossing, in the units of coordinates: about a decimetre


class Area(Struct):
    """Some polygons to avoid, with their sides filed under strips of latitude. Outlines run
    anticlockwise and holes clockwise, so polygons may overlap. Lines are straight in latitude and
    longitude, as in GeoJSON."""

    boxes: Int32s  # one around each polygon; empty if there is no area
    south: int
    strip_height: int
    first_side: Int32s  # [strip]; one more closes the last
    sides: Int32s


class Segment(Struct):
    """A straight line from one position to another."""

    lat: int
    lon: int
    to_lat: int
    to_lon: int


NO_AREA = Area()


@kernel
def sides_in(area: Area, south: int, north: int) -> Int32s:
    """Return every side between two latitudes, some more than once, and a few others."""
    strips = len(area.first_side) - 1
    first = min(max(0, (south - area.south) // area.strip_height), strips)
    end = min(max(0, (north - area.south) // area.strip_height + 1), strips)
    return area.sides[SIDE_WORDS * area.first_side[first] : SIDE_WORDS * area.first_side[end]]


@kernel
def take_side(sides: Int32s, number: int, side: Segment) -> None:
    words = sides[SIDE_WORDS * number :]
    side.lat, side.lon = words[LAT], words[LON]
    side.to_lat, side.to_lon = words[SIDE_END + LAT], words[SIDE_END + LON]


@kernel
def orientation(line: Segment, lat: int, lon: int) -> int:
    """Return 1 if a point is left of a line, -1 if right, and 0 if on it."""
    one = (line.to_lon - line.lon) * (lat - line.lat)
    other = (line.to_lat - line.lat) * (lon - line.lon)
    return (one > other) - (one < other)


@kernel
def winding_of(side: Segment, lat: int, lon: int) -> int:
    """Return what a side adds to the number of times that its ring winds around a point."""
    rise = (side.lat <= lat) - (side.to_lat <= lat)
    return rise if rise and orientation(side, lat, lon) == rise else 0


@entry
def holds(area: Area, lat: int, lon: int) -> int:
    """Tell whether a point is inside the area, by its winding number."""
    if len(area.boxes) == 0:
        return False
    sides, side, winding = sides_in(area, lat, lat), Segment(), 0
    for i in range(len(sides) // SIDE_WORDS):
        take_side(sides, i, side)
        winding += winding_of(side, lat, lon)
    return winding > 0


@kernel
def crosses_inward(segment: Segment, side: Segment) -> bool:
    """Tell whether a segment crosses a side from its outside, which is its right."""
    return (
        orientation(side, segment.to_lat, segment.to_lon) > 0
        and orientation(side, segment.lat, segment.lon) <= 0
        and orientation(segment, side.lat, side.lon)
        != orientation(segment, side.to_lat, side.to_lon)
    )


@kernel
def is_inside_before(area: Area, segment: Segment, side: Segment) -> bool:
    """Tell whether a segment is in the area just before it crosses a side."""
    north, east = float(segment.to_lat - segment.lat), float(segment.to_lon - segment.lon)
    side_north, side_east = float(side.to_lat - side.lat), float(side.to_lon - side.lon)
    gap = side_east * (side.lat - segment.lat) - side_north * (side.lon - segment.lon)
    share = gap / (side_east * north - side_north * east)
    share = max(0.0, share - JUST_BEFORE / length_of(east, north))
    lat, lon = segment.lat + nearest_whole(share * north), segment.lon + nearest_whole(share * east)
    return holds(area, lat, lon) != 0


@kernel
def enters_on_one_side(area: Area, segment: Segment) -> bool:
    """Tell whether a segment that does not pass the antimeridian goes from outside to inside."""
    begins_inside, side = holds(area, segment.lat, segment.lon), Segment()
    sides = sides_in(area, min(segment.lat, segment.to_lat), max(segment.lat, segment.to_lat))
    for i in range(len(sides) // SIDE_WORDS):
        take_side(sides, i, side)
        if crosses_inward(segment, side) and not (
            begins_inside and is_inside_before(area, segment, side)
        ):
            return True
    return not begins_inside and holds(area, segment.to_lat, segment.to_lon) != 0


@kernel
def enters(area: Area, segment: Segment) -> bool:
    """Tell whether a segment, taken the short way round, goes from outside the area to inside."""
    east = wrapped(segment.to_lon - segment.lon)
    if east == segment.to_lon - segment.lon:
        return enters_on_one_side(area, segment)
    edge = HALF_TURN - 1 if segment.lon > 0 else 1 - HALF_TURN  # an area may end on the line itself
    share = min(max((edge - segment.lon) / east, 0.0), 1.0) if east else 0.0
    lat = segment.lat + nearest_whole(share * (segment.to_lat - segment.lat))
    return (
        enters_on_one_side(area, Segment(segment.lat, segment.lon, lat, edge))
        or holds(area, lat, -edge) > holds(area, lat, edge)
        or enters_on_one_side(area, Segment(lat, -edge, segment.to_lat, segment.to_lon))
    )
