"""From what the extracts say to a street network, in spools.

`read_streets` is the outline. Each step keeps in memory only arrays of a few bytes for each node,
vertex or edge, and goes through the ways and their points a piece at a time. `budget.py` states
what the steps take, and has to follow any change to that.
"""

import contextlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from extmem.errors import InputError
from extmem.lang.structs import NONE, Int32s, Int64s
from extmem.progress import Advance, Progress
from extmem.spool import Rows, Spool, rows_of
from layout.arrays import distinct
from layout.build.pieces import piece_slices
from layout.build.sections import Sections
from layout.streetnetwork import EDGE, VERTEX, Restrictions, StreetNetwork, TagTable
from layout.streets import MAY_TURN_BACK
from pocketroute.base import osmtags
from pocketroute.base.memory import give_back_memory
from pocketroute.base.text import PathLike
from pocketroute.importers.osm.arcs import Arcs, Flags, facts_of_classes
from pocketroute.importers.osm.bbox import box_of
from pocketroute.importers.osm.budget import Budget, Counts
from pocketroute.importers.osm.driving_side import DrivingSides, Votes, driving_sides, votes_of
from pocketroute.importers.osm.edges import Edges, cut_into_edges, find_junctions
from pocketroute.importers.osm.estimate import estimated_counts
from pocketroute.importers.osm.features import Features
from pocketroute.importers.osm.files import open_extract
from pocketroute.importers.osm.index import index_of
from pocketroute.importers.osm.nodes import NodeReader
from pocketroute.importers.osm.nodesets import IdSet, NodeSet
from pocketroute.importers.osm.points import usable_points
from pocketroute.importers.osm.roundabouts import CUTTING_ACROSS, Rings, cuts_across, rings_of
from pocketroute.importers.osm.routes import SUMMARY_LINES
from pocketroute.importers.osm.signs import EdgeSigns, drop_index_tags
from pocketroute.importers.osm.squares import square_count
from pocketroute.importers.osm.stages import CUTTING, INTERPRETING
from pocketroute.importers.osm.texts import ChosenClasses, TagClasses
from pocketroute.importers.osm.turns import match_restrictions
from pocketroute.importers.osm.ways import RoadReader

MAX_NODES = 2**31 - 1


class TaggedVertices(NamedTuple):
    """The vertices that have tags of some kind, ascending, and the class of each one's."""

    vertex: Int32s
    tag_class: Int32s

    @staticmethod
    def among(tagged: Rows, field: str, vertices: NodeSet) -> "TaggedVertices":
        """Pick the vertices from rows of `nodes.TAGGED`, by the field that has their class."""
        vertex = vertices.ranks(tagged["node"])
        is_kept = (vertex != NONE) & (tagged[field] != 0)
        return TaggedVertices(vertex[is_kept], tagged[field][is_kept])


def near_restrictions(arcs: Arcs, restrictions: Restrictions) -> Int32s:
    """Return the vertices at, or one edge from, a junction where a restriction applies."""
    restricted = distinct(arcs.end[restrictions.onward_arcs()])
    return arcs.end.reshape(-1, 2)[arcs.edges_at(restricted)].ravel()


def with_turns(restrictions: Restrictions, kind: int, turns: Int64s) -> Restrictions:
    """Add restrictions of one class over a node. A row of `turns` is the two arcs."""
    kinds, first_arc, arc = restrictions
    return Restrictions(
        np.concatenate([kinds, np.full(len(turns), kind, np.int32)]),
        np.concatenate([first_arc, len(arc) + 2 * np.arange(1, len(turns) + 1)]),
        np.concatenate([arc, turns.ravel()]),
    )


def tagged_node_counts(node_class: Int32s, node_tags: TagTable) -> dict[str, int]:
    """Return the summary's lines on the vertices that have tags, given their classes."""
    is_obstacle = [
        "barrier" in tags or "railway" in tags or tags.get("highway") == "traffic_signals"
        for tags in node_tags
    ]
    count = int(np.count_nonzero(np.array(is_obstacle)[node_class]))
    counts = {"barriers, signals and level crossings": count}
    if others := len(node_class) - count:
        counts["fords, limits and other tagged nodes"] = others
    return counts


def mini_roundabouts(tagged: TaggedVertices, node_tags: TagTable) -> Votes:
    """Return the votes of the vertices whose tags say which way traffic goes round."""
    senses = np.array([osmtags.SENSES.get(tags.get("direction", ""), 0.0) for tags in node_tags])
    sense = senses[tagged.tag_class]
    return Votes(tagged.vertex[sense != 0], sense[sense != 0])


def mark_other_side(way_class: Int32s, is_other: Flags, classes: TagClasses) -> None:
    """Give some edges the class that has their tags and OTHER_SIDE."""
    marked = np.zeros(len(classes), np.int32)  # [class]; 0 until it is needed
    for some in piece_slices(len(way_class)):
        own = way_class[some][is_other[some]]
        for one in distinct(own[marked[own] == 0]).tolist():
            marked[one] = classes.number(classes[one] | {osmtags.OTHER_SIDE: "yes"})
        way_class[some][is_other[some]] = marked[own]


def kilometres(length_dm: Int32s, where: Flags | bool = True) -> int:
    return round(int(length_dm.sum(dtype=np.int64, where=where)) / 10_000)


def route_kilometres(arcs: Arcs, classes: TagClasses) -> dict[str, int]:
    """Return the summary's lines on the kinds of signed route that there are."""
    has_key = np.array([[key in tags for key in SUMMARY_LINES] for tags in classes]).T
    on_routes = zip(SUMMARY_LINES.values(), (has[arcs.way_class] for has in has_key), strict=True)
    return {line: max(1, kilometres(arcs.length_dm, on)) for line, on in on_routes if on.any()}


def spooled(kind: np.dtype[Any], folder: Path, **columns: Any) -> Spool:
    """Spool rows, given a whole array for each of their fields."""
    spool = Spool(kind, folder)
    for some in piece_slices(len(next(iter(columns.values())))):
        spool.append(rows_of(kind, **{name: column[some] for name, column in columns.items()}))
    return spool


class Import:
    """The state of an import. Its steps are called in the order in which they stand here."""

    def __init__(self, bbox: Any, has_places: bool, budget: Budget, progress: Progress) -> None:
        self._box = None if bbox is None else box_of(bbox)
        self._budget, self._folder, self._progress = budget, budget.folder, progress
        self._dropped, self._kept = Counter[str](), dict[str, int]()
        self._features = features = Features(self._folder, self._dropped, has_places)
        self._roads = RoadReader(self._folder, self._dropped, features)
        self._nodes = NodeReader(self._folder, self._dropped, features)

    def _text_bytes(self) -> int:
        """Return the memory that the tags and the relations take so far."""
        roads, nodes = self._roads, self._nodes
        tables = roads.classes, roads.signs, nodes.classes, nodes.exit_classes
        relations = roads.relations.nbytes + roads.routes.nbytes + roads.squares.nbytes
        return sum(table.texts.nbytes for table in tables) + relations + self._features.nbytes

    def read(self, paths: Sequence[PathLike]) -> None:
        """Read the ways, check the budget against them, and read the nodes that they name."""
        with contextlib.ExitStack() as stack:
            extracts = [stack.enter_context(open_extract(path, self._folder)) for path in paths]
            self._ways = self._roads.read(extracts, self._budget, self._progress)
            counts = estimated_counts(self._ways)
            if self._box:  # how much of the network is inside shows only with the positions
                counts = Counts(nodes=counts.nodes, blocks=counts.blocks)
            counts = counts._replace(outline_nodes=self._features.node_count)
            self._budget.check(counts, self._text_bytes(), is_estimate=True)
            if len(ids := IdSet(self._ways.node_ids)) > MAX_NODES:
                raise InputError(f"{len(ids):,} nodes of roads are over the limit of {MAX_NODES:,}")
            give_back_memory()
            wanted = [ids, IdSet(self._features)] if self._features.node_count else [ids]
            self._positions, *others = self._nodes.read(
                extracts, wanted, self._roads.located, self._progress
            )
        self._features.locate(next(iter(others), None), self._box)
        self._node_ids = Spool(np.dtype(np.int64), self._folder, ids.pieces())

    def cut(self) -> None:
        """Cut the ways into edges at their junctions."""
        classes, tagged = self._roads.classes, self._nodes.tagged
        with self._progress(CUTTING, 7 * len(self._ways.node_ids.rows)) as advance:
            points = usable_points(
                self._ways, classes, self._positions, self._box, self._dropped, times(2, advance)
            )
            del self._ways, self._positions
            give_back_memory()
            with_facts = tagged["node"][tagged["class"] != 0]
            junctions = find_junctions(points, len(self._node_ids), with_facts, advance)
            counts = Counts(
                points=len(points.points.rows),
                vertices=len(junctions.nodes),
                edges=junctions.edge_count,
                nodes=len(self._node_ids),
            )
            self._budget.check(counts, self._text_bytes(), is_estimate=False)
            self._arcs, self._edges = cut_into_edges(
                points, junctions, facts_of_classes(classes), self._folder, times(3, advance)
            )
        self._tagged = TaggedVertices.among(tagged, "class", junctions.nodes)
        self._exits = TaggedVertices.among(tagged, "exits", junctions.nodes)
        self._kept |= {
            "ways": points.way_count,
            "nodes": junctions.node_count,
            "junctions and road ends": len(junctions.nodes),
            "kilometres": kilometres(self._arcs.length_dm),
        }
        self._kept |= route_kilometres(self._arcs, classes)
        if squares := square_count(self._edges.way_ids):
            self._kept["squares that are multipolygons"] = squares

    def index(self) -> Sections:
        """Make the index of places, after which the features are of no use."""
        roads, features = self._roads, self._features
        made = index_of(
            self._arcs,
            self._edges,
            roads.classes,
            roads.signs,
            features,
            self._folder,
            self._progress,
        )
        drop_index_tags(roads.signs, self._edges.sign)
        features.forget()
        give_back_memory()
        return made

    def interpret(self, driving_side: str | None) -> StreetNetwork:
        """Work out the restrictions, the driving sides and the signs, and spool the network."""
        arcs, edges = self._arcs, self._edges
        with self._progress(INTERPRETING, 8) as advance:
            rings = rings_of(arcs, edges.lines)
            restrictions, turn_tags, may_turn_back = self._restrictions(rings)
            advance(1)
            signs = EdgeSigns(self._roads.signs, edges.sign)
            minis = mini_roundabouts(self._tagged, self._nodes.classes)
            votes = votes_of(arcs, rings, signs.name_of, minis)
            advance(1)
            sides = driving_sides(arcs, edges.lat, edges.lon, rings, votes, driving_side)
            advance(1)
            exit_numbers = ChosenClasses(self._nodes.exit_classes, self._exits.tag_class)
            signs.complete(arcs, edges.lines, (self._exits.vertex, exit_numbers), self._folder)
            advance(4)
            vertices, node_tags = self._spool_vertices(edges, may_turn_back)
            spooled_edges, way_tags = self._spool_edges(sides)
        self._kept |= {"places": 0} | +self._features.kept
        return StreetNetwork(
            vertices=vertices,
            edges=spooled_edges,
            lines=edges.lines,
            node_ids=self._node_ids,
            restrictions=restrictions,
            signs=self._roads.signs,
            tables={"ways": way_tags, "nodes": node_tags, "turns": turn_tags},
            meta={
                "driving_side": sides.side,
                "driving_side_from": sides.source,
                "tag_set": osmtags.TAG_SET,
                "has_places": self._features.has_places,
                "summary": {"kept": self._kept, "dropped": dict(+self._dropped)},
            },
        )

    def _restrictions(self, rings: Rings) -> tuple[Restrictions, TagTable, Int32s]:
        """Return the restrictions, their classes, and the vertices where a route may turn back."""
        classes = TagClasses()
        restrictions, self._kept["restrictions"] = match_restrictions(
            self._roads.relations, self._arcs, self._edges, classes, self._dropped
        )
        may_turn_back, order = near_restrictions(self._arcs, restrictions), [*range(len(classes))]
        if len(cuts := cuts_across(self._arcs, rings)):
            restrictions = with_turns(restrictions, len(order), cuts)
            order.append(classes.number(CUTTING_ACROSS))
        return restrictions, ChosenClasses(classes, order), may_turn_back

    def _spool_vertices(self, edges: Edges, may_turn_back: Int32s) -> tuple[Spool, TagTable]:
        """Return the vertices, and the tags of their classes."""
        vertex, node_class = self._tagged
        node_tags = self._nodes.classes.renumber_by_frequency(node_class)
        self._kept |= tagged_node_counts(node_class, node_tags)
        facts = np.zeros(len(edges.lat), np.int32)
        facts[vertex] = node_class << 1
        facts[may_turn_back] |= MAY_TURN_BACK
        return spooled(VERTEX, self._folder, lat=edges.lat, lon=edges.lon, facts=facts), node_tags

    def _spool_edges(self, sides: DrivingSides) -> tuple[Spool, TagTable]:
        """Return the edges, and the tags of their classes. The arcs are of no use afterwards."""
        arcs = self._arcs
        if other_km := kilometres(arcs.length_dm, sides.is_other):
            self._kept["kilometres with the other driving side"] = other_km
        mark_other_side(arcs.way_class, sides.is_other, self._roads.classes)
        way_tags = self._roads.classes.renumber_by_frequency(arcs.way_class)
        edges = spooled(
            EDGE,
            self._folder,
            end=arcs.end.reshape(-1, 2),
            bearing=arcs.bearing.reshape(-1, 2),
            length_dm=arcs.length_dm,
            way_class=arcs.way_class,
            sign=self._edges.sign,
        )
        return edges, way_tags


def times(factor: int, advance: Advance) -> Advance:
    """Return an `Advance` for a step whose units each count several times."""
    return lambda done: advance(factor * done)


def read_streets(
    paths: Sequence[PathLike],
    bbox: Any,
    driving_side: str | None,
    has_places: bool,
    budget: Budget,
    progress: Progress,
) -> tuple[StreetNetwork, Sections]:
    """Read OpenStreetMap extracts into one street network, with a summary of what was dropped, and
    the sections of its index."""
    work = Import(bbox, has_places, budget, progress)
    work.read(paths)
    work.cut()
    index = work.index()
    return work.interpret(driving_side), index
