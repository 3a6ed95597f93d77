"""Which of its regions a map lacks for a place, or may lack for a route."""

import numpy as np

from extmem.blockcache import fetch
from extmem.lang.arena import filled_int32s
from extmem.lang.bits import SLACK
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import address_of, as_many, size_of, view_as
from extmem.lang.structs import NONE, Int32s, Struct, Utf8
from extmem.lang.text import Text, add, add_number, add_repaired
from extmem.records import Records, extent_of, fetch_record, has_record
from layout.graph import Graph
from layout.regions import CORNER_BYTES, RegionFacts, Regions
from overlay.query.polygons import LAT, LON, Segment, winding_of
from overlay.search.workspace import Workspace

CORNERS_AT_ONCE = 4096
MOST_NAMED = 5
FAR = 2**30  # in place of a number of regions


class Listed(Struct):
    """A copy of a region's record in the scratch arena."""

    facts: RegionFacts
    neighbours: Int32s
    name: Utf8


@kernel
def has_regions(graph: Graph) -> bool:
    return address_of(graph.regions) != 0


@kernel
def is_present(regions: Regions, region: int) -> bool:
    return has_record(regions.borders, region)


@kernel
def read_listed(work: Workspace, regions: Regions, region: int, out: Listed) -> None:
    work.scratch.used = 0
    record = fetch_record(work.blocks, regions.listed, region, work.scratch)
    out.facts = as_many(record, RegionFacts)[0]
    rest = record[size_of(RegionFacts) : len(record) - SLACK]
    out.neighbours = view_as(rest[: 4 * out.facts.neighbour_count], np.int32)
    out.name = rest[4 * out.facts.neighbour_count :]


@kernel
def surrounds(work: Workspace, lines: Records, region: int, lat: int, lon: int) -> bool:
    """Tell whether a region's closed line winds around a position."""
    section, start, end = extent_of(work.blocks, lines, region, region + 1)
    side, winding = Segment(), 0
    while start + CORNER_BYTES < end:
        work.scratch.used, stop = 0, min(end, start + CORNER_BYTES * CORNERS_AT_ONCE)
        words = view_as(fetch(work.blocks, section, start, stop, work.scratch), np.int32)
        for i in range((stop - start) // CORNER_BYTES):
            side.lat, side.lon = side.to_lat, side.to_lon
            side.to_lat, side.to_lon = words[2 * i + LAT], words[2 * i + LON]
            winding += winding_of(side, lat, lon) if i else 0
        start = stop - CORNER_BYTES
    return winding > 0


@kernel
def region_at(work: Workspace, regions: Regions, lat: int, lon: int, present: bool) -> int:
    """Return the first of the present regions that holds a position, or of the absent; or NONE. Of
    an absent one only a rough outline is known."""
    listed = Listed()
    for region in range(regions.listed.count):
        if is_present(regions, region) == present:
            read_listed(work, regions, region, listed)
            box, lines = listed.facts, regions.borders if present else regions.outlines
            is_near = box.south <= lat <= box.north and box.west <= lon <= box.east
            if is_near and surrounds(work, lines, region, lat, lon):
                return region
    return NONE


@kernel
def absent_region_at(work: Workspace, graph: Graph, lat: int, lon: int) -> int:
    """Return the region that a position is in, if the map has none that it is in; or else NONE."""
    if not has_regions(graph):
        return NONE
    region = region_at(work, graph.regions, lat, lon, False)
    if region == NONE or region_at(work, graph.regions, lat, lon, True) != NONE:
        return NONE
    return region


@kernel
def add_names(work: Workspace, regions: Regions, is_named: Int32s, text: Text) -> None:
    """Append the words for some absent regions."""
    listed, count = Listed(), 0
    for region in range(len(is_named)):
        count += is_named[region]
    add(text, b"the region" if count == 1 else b"the regions")
    done = 0
    for region in range(len(is_named)):
        if is_named[region] and done < MOST_NAMED:
            read_listed(work, regions, region, listed)
            add(text, b" '" if done == 0 else b" and '" if done == count - 1 else b", '")
            add_repaired(text, listed.name)
            add(text, b"'")
            done += 1
    if done < count:
        add(text, b" and ")
        add_number(text, count - done, 0)
        add(text, b" more")
    add(text, b", which has not been added" if count == 1 else b", which have not been added")


@entry
def name_absent_region(work: Workspace, graph: Graph, lat: int, lon: int, text: Text) -> bool:
    """Append " is in" and the words for the region that a position needs, if it needs one."""
    region, work.notes.used = absent_region_at(work, graph, lat, lon), 0
    if region != NONE:
        is_named = filled_int32s(work.notes, graph.regions.listed.count, False)
        is_named[region] = True
        add(text, b" is in ")
        add_names(work, graph.regions, is_named, text)
    return region != NONE


@kernel
def mark_on_the_way(
    work: Workspace, regions: Regions, start: int, end: int, is_named: Int32s
) -> bool:
    """Mark the fewest absent regions that join two regions, and tell whether there are any."""
    count, listed = len(is_named), Listed()
    lacking, before = filled_int32s(work.notes, count, FAR), filled_int32s(work.notes, count, NONE)
    is_done, region = filled_int32s(work.notes, count, False), start
    lacking[start] = not is_present(regions, start)
    while region not in (NONE, end):
        is_done[region] = True
        read_listed(work, regions, region, listed)
        for i in range(len(listed.neighbours)):
            other = listed.neighbours[i]
            further = lacking[region] + (not is_present(regions, other))
            if further < lacking[other]:
                lacking[other], before[other] = further, region
        region, least = NONE, FAR
        for other in range(count):
            if not is_done[other] and lacking[other] < least:
                region, least = other, lacking[other]
    while region != NONE:
        is_named[region], region = not is_present(regions, region), before[region]
    return 0 < lacking[end] < FAR


@kernel
def mark_beside(work: Workspace, regions: Regions, region: int, is_named: Int32s) -> bool:
    """Mark a region's absent neighbours, and tell whether it has any."""
    listed, has_any = Listed(), False
    read_listed(work, regions, region, listed)
    for i in range(len(listed.neighbours)):
        if not is_present(regions, listed.neighbours[i]):
            is_named[listed.neighbours[i]] = has_any = True
    return has_any


@kernel
def region_of(work: Workspace, regions: Regions, lat: int, lon: int) -> int:
    region = region_at(work, regions, lat, lon, True)
    return region_at(work, regions, lat, lon, False) if region == NONE else region


@entry
def name_regions_between(work: Workspace, graph: Graph, ends: Segment, text: Text) -> None:
    """Append what a map may lack for a route that it has not found: the fewest absent regions that
    join the two ends, or if those present join them, the absent ones beside the ends."""
    if not has_regions(graph):
        return
    regions, work.notes.used = graph.regions, 0
    is_named = filled_int32s(work.notes, regions.listed.count, False)
    start = region_of(work, regions, ends.lat, ends.lon)
    end = region_of(work, regions, ends.to_lat, ends.to_lon)
    has_any = min(start, end) != NONE and mark_on_the_way(work, regions, start, end, is_named)
    for region in (start, end) if not has_any else (NONE, NONE):
        has_any |= region != NONE and mark_beside(work, regions, region, is_named)
    if has_any:
        add(text, b"; it may need ")
        add_names(work, regions, is_named, text)
