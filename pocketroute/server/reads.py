"""What a cold route reads: its blocks, and the cells that it asks for."""

from itertools import pairwise

import numpy as np

from extmem.blockfile import BlockFile
from extmem.parts import RecordFile
from extmem.reader import LoggedRead
from layout.graph import children_of
from overlay.query.searcher import StreetSearcher
from pocketroute.base.plane import Floats, degrees_of
from pocketroute.gazetteer.tiles import RoadReader
from pocketroute.routing.planner import plan_route
from pocketroute.server.replies import Json
from pocketroute.server.request import ServiceRequest
from pocketroute.store.pool import Pool
from pocketroute.store.session import Session

CACHE, BLOCK = 2 << 20, 4096
MOST_STOPS, MOST_SHOWN = 25, 400
DIRECTIONS = np.exp(2j * np.pi * np.arange(24) / 24)


def outline(degrees: Floats) -> list[list[float]]:
    """Return a GeoJSON ring of the points nearly outermost in each of some directions."""
    lat, lon = degrees.T
    lon_scale = np.cos(np.radians(lat[0]))
    outward = np.outer(lon * lon_scale, DIRECTIONS.real) + np.outer(lat, DIRECTIONS.imag)
    ring = degrees[outward.argsort(0)[-1 - len(degrees) // 200], ::-1].round(6).tolist()
    return [*ring, ring[0]]


def cell_feature(searcher: StreetSearcher, road_reader: RoadReader, cell: int) -> Json:
    """Return a GeoJSON feature that shows a cell: above level 1, by its outline. A level-1
    cell is shown by its roads."""
    graph, first, last, level = road_reader.graph.graph, cell, cell, 1
    while first >= graph.leaf_count:
        first, _ = children_of(graph, first)
        _, end = children_of(graph, last)
        last = end - 1
        level += 1
    if level == 1:
        road_points = road_reader.points(searcher, np.array([cell], np.int64))
        roads = np.split(
            degrees_of(road_points)[:, ::-1].round(6),
            np.flatnonzero(np.diff(road_points["edge"])) + 1,
        )
        lines = [road.tolist() for road in roads if len(road)]
    else:
        points = road_reader.sample(searcher, first, last)
        lines = [outline(points[:: len(points) // 2000 + 1])] if len(points) else []
    geometry = {"type": "MultiLineString", "coordinates": lines}
    return {"type": "Feature", "geometry": geometry, "properties": {"cell": cell, "level": level}}


def blocks_read(head: BlockFile, log: list[LoggedRead]) -> Json:
    """Return which blocks of a file were read. Those of its parts are numbered after its own."""
    first_block, total = {}, 0
    for file in head.with_parts if isinstance(head, RecordFile) else [head]:
        first_block[file.number], total = total, total + file.size // BLOCK
    runs = [
        [first_block[read.file_number] + read.offset // BLOCK, -(-read.length // BLOCK)]
        for read in log
        if read.file_number in first_block
    ]
    return {"role": head.header.role, "blocks": total, "read": runs}


def reads(request: ServiceRequest, road_reader: RoadReader) -> Json:
    """Answer `/reads`: find a route with empty caches, and report its blocks and its cells."""
    places, overlay = request.query.stops(2, MOST_STOPS), request.overlay
    request.query.finish()
    searcher = StreetSearcher(CACHE, BLOCK)
    starts = overlay.graph.level_starts  # and then the root's number
    asked = searcher.work.cells_needed = np.zeros(starts[-1] + 1, np.uint8)
    log = searcher.reader.start_log()
    session = Session(request.session.snapshots, Pool(1, lambda: searcher))
    _ = plan_route(session, overlay, places, request.radius_m).geometry
    io, cells = searcher.reader.io, np.flatnonzero(asked).tolist()
    files = [blocks_read(file, log) for file in (overlay.graph.file, *overlay.files)]
    shown = (cell_feature(searcher, road_reader, cell) for cell in cells[::-1][:MOST_SHOWN])
    return {
        "reads": io.reads,
        "blocks": io.blocks,
        "bytes": io.bytes,
        "files": files,
        "cell_count": len(cells),
        "levels": [
            {"level": level, "cells": end - first, "read": int(asked[first:end].astype(bool).sum())}
            for level, (first, end) in enumerate(pairwise([*starts, starts[-1] + 1]), 1)
        ],
        "cells": {"type": "FeatureCollection", "features": list(shown)},
    }
