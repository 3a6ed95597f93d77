"""From rasters to a height for each point of a street network.

`with_heights` is the outline. In memory are only arrays of a few bytes for each node, vertex or
edge; `osm/budget.py` states how many, and has to follow any change to that.
"""

from pathlib import Path

import numpy as np

from extmem.errors import InputError
from extmem.lang.structs import Bytes
from extmem.progress import Advance, Progress
from extmem.spool import PieceSpool, Rows, Spool
from layout.coordinates import DEGREE
from layout.slopes import NO_HEIGHT
from layout.streetnetwork import StreetNetwork
from pocketroute.base.memory import give_back_memory
from pocketroute.base.messages import first_few, note
from pocketroute.importers.elevation.files import Sources
from pocketroute.importers.elevation.junctions import ITERATIONS, Equations
from pocketroute.importers.elevation.kinds import kinds_of_classes
from pocketroute.importers.elevation.mosaics import mosaics_of
from pocketroute.importers.elevation.pieces import EdgePoints, end_nodes, pieces_of
from pocketroute.importers.elevation.raster import Metres, Raster, extent_of
from pocketroute.importers.elevation.sampling import NodeHeights, sampled_heights
from pocketroute.importers.elevation.smoothing import smooth, steps_of
from pocketroute.importers.elevation.structures import Structures
from pocketroute.importers.osm.bbox import BoundingBox
from pocketroute.importers.osm.stages import READING_HEIGHTS, SMOOTHING_HEIGHTS

WITHOUT_HEIGHTS = "kilometres without heights, taken as flat"  # a line of the summary
NEAR_DEGREES = 0.1  # a raster further than this from the map is not even looked at


def extent_of_roads(network: StreetNetwork) -> BoundingBox:
    corners = [
        [extreme(points[name]) / DEGREE for name in ("lon", "lat")]
        for points in network.lines.points
        for extreme in (np.min, np.max)
    ]
    return BoundingBox(*np.min(corners, 0), *np.max(corners, 0))


def is_near(raster: Raster, roads: BoundingBox) -> bool:
    west, south, east, north = raster.extent
    gap = min(max(west - roads.east - turn, roads.west + turn - east) for turn in (-360, 0, 360))
    return max(gap, south - roads.north, roads.south - north) <= NEAR_DEGREES


def check_coverage(sources: Sources, heights: NodeHeights, roads: BoundingBox) -> None:
    """Refuse rasters that give no road a height. If only some of the files or folders that were
    named miss the map, as most of `tiles/*.hgt` may, say which."""
    missing = [
        name for name, own in sources.items() if heights.used.isdisjoint(x.shown for x in own)
    ]
    if not heights.step_m.any():
        extent = extent_of(raster for own in sources.values() for raster in own)
        what = "has only voids under the roads" if heights.used else "misses the map"
        raise InputError(
            f"the elevation in {first_few([*sources])} {what}: it covers {extent}, "
            f"and the roads lie in {roads} (west,south,east,north)"
        )
    if missing:
        note(f"no road lies in {first_few(missing)}; the roads lie in {roads}")


def terrain_heights(
    network: StreetNetwork, sources: Sources, folder: Path, progress: Progress
) -> NodeHeights:
    """Return the terrain's height at each node."""
    roads = extent_of_roads(network)
    rasters = {raster.shown: raster for own in sources.values() for raster in own}
    mosaics = mosaics_of(raster for raster in rasters.values() if is_near(raster, roads))
    with progress(READING_HEIGHTS, 2 * len(mosaics) * len(network.lines.points.rows)) as advance:
        heights = sampled_heights(mosaics, network, folder, advance)
        check_coverage(sources, heights, roads)
    return heights


def vertex_heights(network: StreetNetwork, node_metres: Metres) -> Metres:
    """Return [vertex] -> the height of its node."""
    height = np.empty(len(network.vertices), np.float32)
    for lines in network.lines:
        end = network.edges.read(lines.edges.start, lines.edges.stop)["end"]
        height[end] = node_metres[end_nodes(lines)]
    return height


def place_structures(piece: EdgePoints, kinds: Rows, height: Metres, node_metres: Metres) -> None:
    """Give a piece's nodes the heights of their vertices, and those inside a structure's edges the
    heights of a straight line between its vertices."""
    at_ends = height[piece.edges["end"]]
    is_straight = np.repeat(kinds["is_structure"][piece.edges["way_class"]], piece.point_count)
    node_metres[piece.node[is_straight]] = piece.interpolated(at_ends.astype(float))[is_straight]
    node_metres[piece.node[piece.ends]] = at_ends


def spooled_heights(
    network: StreetNetwork,
    kinds: Rows,
    height: Metres,
    node_metres: Metres,
    end_metres: Spool,
    folder: Path,
) -> tuple[PieceSpool, int]:
    """Fit each edge's points to the heights of its vertices. Return the heights as the network
    keeps them, and the millimetres of road that have none."""
    spool, without_mm = PieceSpool(np.dtype(np.int32), folder), 0
    for piece, points in zip(pieces_of(network), network.lines.points, strict=True):
        smoothed = end_metres.read(2 * piece.numbers.start, 2 * piece.numbers.stop).reshape(-1, 2)
        moved = np.nan_to_num(height[piece.edges["end"]] - smoothed).astype(np.float64)
        node_metres[piece.node] += piece.interpolated(moved)
        place_structures(piece, kinds, height, node_metres)
        metres = node_metres[points["node"]]
        spool.append(np.nan_to_num(np.rint(10 * metres), nan=NO_HEIGHT).astype(np.int32))
        lacks, segment_mm = np.isnan(metres[piece.point]), np.diff(piece.along_mm).clip(0)
        without_mm += int(segment_mm[lacks[1:] | lacks[:-1]].sum())
    return spool, without_mm


def road_heights(
    network: StreetNetwork, heights: NodeHeights, folder: Path, advance: Advance
) -> tuple[PieceSpool, int]:
    """Turn the terrain's heights into the roads', and return what `spooled_heights` does. `advance`
    counts four times the points."""
    kinds, count = kinds_of_classes(network.tables["ways"]), len(network.lines.points.rows)
    structures = Structures(network, kinds, folder)
    height = vertex_heights(network, heights.metres)
    structures.straighten(height)  # so that the terrain over a tunnel has no say in the smoothing
    step_m: Bytes = np.empty(len(network.edges), np.uint8)
    for piece in pieces_of(network):
        place_structures(piece, kinds, height, heights.metres)
        step_m[piece.numbers] = steps_of(piece, kinds, heights)
    del heights.step_m
    advance(count)
    end_metres = smooth(network, kinds, step_m, heights.metres, folder, advance)
    give_back_memory()
    equations = Equations(network, kinds, step_m, end_metres, height)
    spooled_ends = Spool(np.dtype(np.float32), folder, [end_metres.ravel()])
    del end_metres
    equations.solve(height, lambda done: advance(done * count // ITERATIONS))
    del equations
    structures.straighten(height)
    return spooled_heights(network, kinds, height, heights.metres, spooled_ends, folder)


def with_heights(
    network: StreetNetwork, sources: Sources, folder: Path, progress: Progress
) -> StreetNetwork:
    """Return a network with heights from some rasters, and with their lines in its summary."""
    terrain = terrain_heights(network, sources, folder, progress)
    give_back_memory()
    with progress(SMOOTHING_HEIGHTS, 4 * len(network.lines.points.rows)) as advance:
        heights, without_mm = road_heights(network, terrain, folder, advance)
    kept = dict(network.meta["summary"]["kept"])
    if without_mm:
        kept[WITHOUT_HEIGHTS] = max(1, round(without_mm / 1e6))
    kept["kilometres with heights"] = max(0, kept["kilometres"] - kept.get(WITHOUT_HEIGHTS, 0))
    summary = network.meta["summary"] | {"kept": kept}
    return network._replace(heights=heights, meta=network.meta | {"summary": summary})
