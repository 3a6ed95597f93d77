"""From what the extracts say to a street network."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from extmem.lang.structs import Int32s
from extmem.progress import Progress
from layout.streetnetwork import Nodes, Restriction, StreetNetwork, Tags
from layout.streets import MAY_TURN_BACK
from pocketroute.base import osmtags
from pocketroute.base.text import PathLike
from pocketroute.importers.osm.arcs import Arcs, Flags
from pocketroute.importers.osm.driving_side import driving_sides, votes_of
from pocketroute.importers.osm.edges import (
    BoundingBox,
    box_of,
    check_size,
    lengths_and_bearings,
    lines_of,
    usable_points,
    without_unused,
)
from pocketroute.importers.osm.files import open_extract
from pocketroute.importers.osm.opl import TagClasses
from pocketroute.importers.osm.reading import RoadData
from pocketroute.importers.osm.roundabouts import CUTTING_ACROSS, cuts_across, rings_of
from pocketroute.importers.osm.signs import EdgeSigns
from pocketroute.importers.osm.turns import RestrictionGraph, match_restrictions


def near_restrictions(end: Int32s, restrictions: list[Restriction], vertex_count: int) -> Flags:
    """Return which vertices are at, or one edge from, a junction where a restriction applies."""
    is_restricted = np.zeros(vertex_count, np.bool_)
    is_restricted[end[[arc for one in restrictions for arc in one.arcs[1:]]]] = True
    is_near = is_restricted.copy()
    is_near[end[np.flatnonzero(is_restricted[end]) ^ 1]] = True
    return is_near


def places_of(road_data: RoadData, box: BoundingBox | None) -> list[Tags]:
    """Return the named places, such as towns, that lie in the box, in order of id."""
    places = (place for _, place in sorted(road_data.places.items()))
    return [one for one in places if not box or box.holds(float(one["lat"]), float(one["lon"]))]


def tagged_node_counts(node_class: Int32s, node_tags: list[Tags]) -> dict[str, int]:
    """Return the summary's lines on the vertices that have tags."""
    is_obstacle = [
        "barrier" in tags or "railway" in tags or tags.get("highway") == "traffic_signals"
        for tags in node_tags
    ]
    count = int(np.count_nonzero(np.array(is_obstacle)[node_class]))
    counts = {"barriers, signals and level crossings": count}
    if others := int(np.count_nonzero(node_class)) - count:
        counts["fords, limits and other tagged nodes"] = others
    return counts


def exit_numbers_at(road_data: RoadData, vertices: Nodes) -> dict[int, Tags]:
    """Return the tags with exit numbers, by vertex."""
    ids = road_data.nodes.ids[list(road_data.exit_numbers)]
    at = np.minimum(np.searchsorted(vertices.ids, ids), len(vertices.ids) - 1)
    found = zip(at.tolist(), vertices.ids[at] == ids, road_data.exit_numbers.values(), strict=True)
    return {vertex: tags for vertex, is_vertex, tags in found if is_vertex}


def with_other_side(arcs: Arcs, is_other: Flags) -> tuple[Int32s, list[Tags]]:
    """Return [edge] -> its class and [class] -> its tags, with OTHER_SIDE added for some edges."""
    if not is_other.any():
        return arcs.way_class, arcs.way_tags
    classes, way_class = TagClasses(), arcs.way_class.copy()
    for tags in arcs.way_tags:
        classes.number(tags)
    own, index = np.unique(way_class[is_other], return_inverse=True)
    marked = [classes.number(arcs.way_tags[one] | {osmtags.OTHER_SIDE: "yes"}) for one in own]
    way_class[is_other] = np.array(marked)[index]
    return classes.by_frequency(way_class)


def read_streets(
    paths: Sequence[PathLike], bbox: Any, driving_side: str | None, progress: Progress
) -> StreetNetwork:
    """Read OpenStreetMap extracts into one street network, with a summary of what was dropped."""
    box = None if bbox is None else box_of(bbox)
    with contextlib.ExitStack() as stack:
        road_data = RoadData([stack.enter_context(open_extract(path)) for path in paths], progress)
    points = usable_points(road_data, box)
    is_vertex = (np.bincount(points.node, minlength=len(road_data.node_class)) > 1) | (
        road_data.node_class > 0
    )
    nodes, lines, is_used = without_unused(road_data.nodes, lines_of(points, is_vertex))
    vertex_node = np.flatnonzero(is_vertex[is_used]).astype(np.int32)
    vertices = Nodes(nodes.ids[vertex_node], nodes.lat[vertex_node], nodes.lon[vertex_node])
    end_node = lines.node[np.stack([lines.first, lines.last], axis=1).ravel()]
    end = (np.cumsum(is_vertex[is_used], dtype=np.int32) - 1)[end_node]
    check_size(end, vertices.ids)
    length_dm, bearing = lengths_and_bearings(nodes, lines, points.continues)
    way = points.way[lines.first]
    way_classes = road_data.way_classes.by_frequency(road_data.ways.way_class[way])
    arcs = Arcs(end, bearing, length_dm, *way_classes)
    node_class, node_tags = road_data.node_classes.by_frequency(
        road_data.node_class[is_used][vertex_node]
    )

    roads = RestrictionGraph(road_data.ways.ids[way], nodes.ids[end_node], bearing, *way_classes)
    restrictions, turn_tags, relation_count = match_restrictions(
        roads, road_data.relations, road_data.dropped
    )
    may_turn_back = near_restrictions(end, restrictions, len(vertex_node))
    rings = rings_of(arcs, nodes, lines)
    if cuts := cuts_across(arcs, rings):
        restrictions += [Restriction(len(turn_tags), turn) for turn in cuts]
        turn_tags.append(CUTTING_ACROSS)

    signs = EdgeSigns(road_data.signs, road_data.ways.sign[way])
    signs.name_pavements(nodes, lines, arcs)
    signs.number_exits(arcs, exit_numbers_at(road_data, vertices))
    mini_sense = np.array([osmtags.SENSES.get(x.get("direction", ""), 0.0) for x in node_tags])
    votes = votes_of(arcs, rings, signs.name, mini_sense[node_class])
    sides = driving_sides(arcs, vertices, rings, votes, driving_side)
    way_class, way_tags = with_other_side(arcs, sides.is_other)

    places = places_of(road_data, box)
    kept = {
        "ways": len(np.unique(way)),
        "nodes": len(nodes.ids),
        "junctions and road ends": len(vertex_node),
        "kilometres": round(int(length_dm.sum(dtype=np.int64)) / 10_000),
        "restrictions": relation_count,
        **tagged_node_counts(node_class, node_tags),
        "places": len(places),
    }
    if other_km := round(int(length_dm[sides.is_other].sum(dtype=np.int64)) / 10_000):
        kept["kilometres with the other driving side"] = other_km
    return StreetNetwork(
        nodes=nodes,
        lines=lines,
        vertex_node=vertex_node,
        vertex_facts=node_class << 1 | np.int32(MAY_TURN_BACK) * may_turn_back,
        end=end,
        way_class=way_class,
        sign=signs.sign,
        length_dm=length_dm,
        bearing=bearing,
        restrictions=restrictions,
        tables={
            "ways": way_tags,
            "nodes": node_tags,
            "turns": turn_tags,
            "signs": road_data.signs.rows(),
            "places": places,
        },
        meta={
            "driving_side": sides.side,
            "driving_side_from": sides.source,
            "tag_set": osmtags.TAG_SET,
            "summary": {"kept": kept, "dropped": dict(+road_data.dropped)},
        },
    )
