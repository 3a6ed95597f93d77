"""Smoothing each stroke by itself. Those that meet may then disagree on a junction's height."""

from pathlib import Path

import numpy as np

from extmem.lang.structs import NONE, Bytes, Int32s, Int64s
from extmem.progress import Advance
from extmem.spool import Buckets, Rows, rows_of
from layout.arrays import ranges
from layout.build.pieces import piece_bounds, piece_of
from layout.streetnetwork import StreetNetwork
from pocketroute.importers.elevation.kinds import FERRY, ROAD
from pocketroute.importers.elevation.pieces import EdgePoints, end_nodes, pieces_of
from pocketroute.importers.elevation.raster import Metres
from pocketroute.importers.elevation.regression import REACH, Profiles, smoothed
from pocketroute.importers.elevation.sampling import NodeHeights
from pocketroute.importers.elevation.strokes import find_strokes, in_stroke_order

STROKE_EDGE = np.dtype(
    [
        ("edge", np.int32),
        ("partner", np.int32, 2),  # [arc & 1]
        ("count", np.int32),  # of its points
        ("step_m", np.uint8),
        ("is_structure", np.bool_),
    ]
)
STROKE_POINT = np.dtype([("node", np.int32), ("metres", np.float32), ("along_mm", np.int64)])
# A structure's heights only repeat those of its ends, which a hillside or a river bank has put off.
STRUCTURE_TRUST = 1 / 16


def steps_of(piece: EdgePoints, kinds: Rows, heights: NodeHeights) -> Bytes:
    """Return [edge] -> the distance between its samples: that of the coarsest raster under it, and
    half of that for paths and steps, which follow the ground more closely than roads do. It is 0
    for a ferry, and for an edge that lacks a height: these are not smoothed."""
    form, first = kinds["form"][piece.edges["way_class"]], piece.ends[:, 0]
    step_m = np.maximum.reduceat(heights.step_m[piece.node], first) >> (form < ROAD)
    lacks_height = np.logical_or.reduceat(np.isnan(heights.metres[piece.node]), first)
    return np.where(lacks_height | (form == FERRY), 0, step_m)


def smooth_strokes(edges: Rows, points: Rows, node_metres: Metres, end_metres: Metres) -> None:
    """Smooth some whole strokes, and store the heights of their inner points and of their ends."""
    partner = edges["partner"].ravel().astype(np.int64)
    own = 2 * np.searchsorted(edges["edge"], partner >> 1) + (partner & 1)
    arc, first_arc = in_stroke_order(np.where(partner == NONE, NONE, own))
    last_point: Int64s = (np.cumsum(edges["count"], dtype=np.int64) - 1)[arc >> 1]
    edges, is_against = edges[arc >> 1], (arc & 1).astype(np.bool_)
    count, length = edges["count"].astype(np.int64), points["along_mm"][last_point]
    first = np.cumsum(count) - count  # [edge] -> its first point in the order of the strokes
    start = np.cumsum(length) - length
    start -= np.repeat(start[first_arc], np.diff(first_arc, append=len(arc)))

    sense = np.repeat(np.where(is_against, -1, 1), count)
    source = np.repeat(np.where(is_against, last_point, last_point - count + 1), count)
    points = points.take(source + sense * ranges(np.zeros_like(count), count))
    metres = smoothed(
        Profiles(
            first=np.append(first[first_arc], len(points)),
            step_mm=1000 * edges["step_m"][first_arc].astype(np.int64),
            along_mm=np.repeat(start + length * is_against, count) + sense * points["along_mm"],
            metres=points["metres"].astype(np.float64),
            trust=np.repeat(np.where(edges["is_structure"], STRUCTURE_TRUST, 1), count),
        )
    )
    inner = ranges(first + 1, count - 2)
    node_metres[points["node"][inner]] = metres[inner]
    end_metres[edges["edge"], arc & 1] = metres[first]
    end_metres[edges["edge"], 1 - (arc & 1)] = metres[first + count - 1]


def stroke_bounds(network: StreetNetwork, stroke: Int32s, step_m: Bytes) -> Int64s:
    """Divide the strokes into runs that each have about a piece of points and samples."""
    work, spool = np.zeros(len(stroke), np.int32), network.lines.lines
    for first, lines in zip(spool.bounds, spool, strict=False):
        own = slice(first, first + len(lines))
        length_m = network.edges.read(own.start, own.stop)["length_dm"] // 10
        count = length_m // np.maximum(step_m[own], 1) + lines["last"] - lines["first"] + REACH
        np.add.at(work, stroke[own], count * (step_m[own] > 0))
    firsts = np.flatnonzero(work)
    return np.append(firsts, len(work))[piece_bounds(work[firsts])] if len(firsts) else firsts


def sorted_by_stroke(
    network: StreetNetwork, kinds: Rows, step_m: Bytes, node_metres: Metres, folder: Path
) -> tuple[Buckets, Buckets]:
    """Spool the edges that are to be smoothed, and their points, in buckets of whole strokes."""
    stroke, partner = find_strokes(network, kinds, step_m)
    bounds = stroke_bounds(network, stroke, step_m)
    edges, points = (Buckets(kind, folder, len(bounds) + 1) for kind in (STROKE_EDGE, STROKE_POINT))
    for piece in pieces_of(network):
        own, is_smoothed = piece.numbers, step_m[piece.numbers] > 0
        bucket = piece_of(bounds, stroke[own][is_smoothed])
        rows = rows_of(
            STROKE_EDGE,
            edge=np.arange(own.start, own.stop),
            partner=partner.reshape(-1, 2)[own],
            count=piece.point_count,
            step_m=step_m[own],
            is_structure=kinds["is_structure"][piece.edges["way_class"]],
        )
        edges.add(rows[is_smoothed], bucket)
        metres = node_metres[piece.node]
        rows = rows_of(STROKE_POINT, node=piece.node, metres=metres, along_mm=piece.along_mm)
        rows = rows[np.repeat(is_smoothed, piece.point_count)]
        points.add(rows, np.repeat(bucket, piece.point_count[is_smoothed]))
    return edges, points


def smooth(
    network: StreetNetwork,
    kinds: Rows,
    step_m: Bytes,
    node_metres: Metres,
    folder: Path,
    advance: Advance,
) -> Metres:
    """Smooth the heights of the nodes inside edges in place, given each edge's `steps_of`. Return
    [edge] -> the heights that its stroke gives its two ends; they are the nodes' if it is not
    smoothed. `advance` counts the points."""
    buckets = sorted_by_stroke(network, kinds, step_m, node_metres, folder)
    end_metres = np.empty((len(step_m), 2), np.float32)
    for lines in network.lines:
        end_metres[lines.edges] = node_metres[end_nodes(lines)]
    for edges, points in zip(*buckets, strict=True):
        if len(edges):
            smooth_strokes(edges, points, node_metres, end_metres)
        advance(len(points) - len(edges))
    return end_metres
