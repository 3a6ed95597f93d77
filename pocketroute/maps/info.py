"""The counts and sizes of an open map, as `pocketroute info` shows them."""

from collections import Counter
from typing import Any

from layout.graphfile import GraphFile
from layout.regions import BORDERS
from overlay.metric.overlayfile import OverlayFile
from pocketroute.guided.stored import oracle_states
from pocketroute.guided.timed.timetable import times_info
from pocketroute.metrics.listing import pair_count
from pocketroute.metrics.live import live_overlay
from pocketroute.store.folder import Folder
from pocketroute.store.session import Session
from pocketroute.tables.hierarchies import hierarchy_state


def metric_info(folder: Folder, overlay: OverlayFile) -> dict[str, Any]:
    return {
        "overlay": overlay.meta["overlay"],
        "column": overlay.meta.get("column"),
        "bytes": sum(file.opened().handle.stored_size for file in overlay.with_parts),
        "hierarchy": hierarchy_state(folder, overlay),
        "overrides": pair_count(overlay),
        "oracles": oracle_states(folder, overlay),
        "times": times_info(folder, overlay),
    }


def regions_info(graph: GraphFile) -> dict[str, list[str]] | None:
    """Return the names of the regions that a map has and lacks, or None for a whole map."""
    if not graph.has_regions:
        return None
    has_region = graph.reader(BORDERS).is_present().tolist()
    listed = list(zip(graph.region_names, has_region, strict=True))
    return {
        "present": [name for name, is_present in listed if is_present],
        "absent": [name for name, is_present in listed if not is_present],
    }


def map_info(session: Session) -> dict[str, Any]:
    """Return what `Roads.info` does: the graph's counts and sizes, and those of each metric."""
    session.snapshots.refresh()
    graph, folder = session.snapshots.graph(), session.folder
    sections = Counter[str]()
    for file in graph.file.with_parts:
        sections.update(file.opened().section_sizes())
    index = folder.places_file(graph)
    overlays = [live_overlay(session, name) for name in folder.metrics(graph)]
    return {
        "format_version": graph.file.header.version,
        "vertices": graph.meta["vertices"],
        "arcs": graph.meta["arcs"],
        "columns": list(graph.columns),
        "levels": [dict(level) for level in graph.meta["levels"]],
        "store": graph.file.handle.store_name,
        "bytes": graph.file.stored_size,
        "index_bytes": index.stored_size if index else sections.get("gazetteer"),
        "parts": len(graph.file.parts),
        "sections": dict(sections),
        "compact": graph.is_compact,
        "heights": graph.has_heights,
        "regions": regions_info(graph),
        "openstreetmap": graph.meta.get("streets"),
        "metrics": {overlay.meta["name"]: metric_info(folder, overlay) for overlay in overlays},
    }
