"""Facts about single directed roads, for comparing paths and joining them end to end.

A cut edge has an arc id in each of its cells. Those given out here are the ones of the cell at the
road's head, so each road has one, and `arc_id ^ 1` is the way back as a path would go on with it.
"""

from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many
from extmem.lang.structs import Bytes, Int64s
from layout.edges import cell_of, index_of
from layout.streets import arc_along_way, arc_id_at_head
from overlay.metric.inside import Metric
from overlay.metric.searchgraph import BACKWARD
from overlay.query.snap import Snap
from overlay.search.workspace import Workspace, load_graph, load_streets


@entry
def name_by_heads(work: Workspace, metric: Metric, arc_ids: Int64s, named: Int64s) -> None:
    """Fill `named` with each road's arc id in the cell at its head."""
    for i in range(len(arc_ids)):
        streets = load_streets(work, metric, cell_of(arc_ids[i]))
        named[i] = arc_id_at_head(streets, index_of(arc_ids[i]))


@entry
def roads_under(
    work: Workspace, metric: Metric, snaps: Bytes, arc_ids: Int64s, ahead_dm: Int64s
) -> None:
    """Fill in the road of each oriented `Snap`, and how far it is from there to the road's head."""
    rows = as_many(snaps, Snap)
    for i in range(len(rows)):
        snap = rows[i]
        streets = load_streets(work, metric, snap.cell)
        arc = arc_along_way(streets, snap.edge) ^ (snap.orientation < 0)
        arc_ids[i], ahead_dm[i] = arc_id_at_head(streets, arc), snap.along_dm
        if snap.orientation > 0:
            ahead_dm[i] = streets.length_dm[snap.edge] - snap.along_dm


@kernel
def is_via_road(work: Workspace, metric: Metric, arc_id: int) -> bool:
    """Tell whether the turns at a road's head depend on how it was reached."""
    graph = load_graph(work, metric, cell_of(arc_id), BACKWARD)
    for vertex in range(len(graph.link), graph.vertex_count):
        if graph.via[graph.first_out[vertex]] == arc_id:
            return True
    return False


@entry
def mark_via_roads(work: Workspace, metric: Metric, arc_ids: Int64s, is_via: Bytes) -> None:
    """Mark those of some roads that are the via of a restriction. Such a road is never cut."""
    for i in range(len(arc_ids)):
        is_via[i] = is_via_road(work, metric, arc_ids[i])
