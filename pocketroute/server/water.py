"""The layer `water` of a tile, and the check that keeps wrong water off the map's roads."""

from collections.abc import Iterable

import numpy as np

from pocketroute.base.plane import Floats
from pocketroute.gazetteer.lookup import IndexView
from pocketroute.gazetteer.tiles import Tile, projected
from pocketroute.gazetteer.water.rings import depths_at, polygons
from pocketroute.gazetteer.water.stored import INLAND, MENDED, SEA, SIDE, TOP_ZOOM, WaterReader
from pocketroute.server.vectortiles import POLYGON, Feature, layer, polygon_commands

KIND_NAMES = {SEA: "sea", INLAND: "inland", MENDED: "inland"}
POINTS_CHECKED = 1000
MOST_FLOODED = 0.01  # of the roads' points; quays and fords are in the water on any map


def flooded_share(reader: WaterReader, kind: int, degrees: Floats) -> float:
    """Return the share of some positions that are in one kind of water."""
    tiles, shares = np.divmod(projected(degrees) * (1 << TOP_ZOOM), 1)
    count = 0
    for x, y in set(map(tuple, tiles.astype(int).tolist())):
        rings = reader.rings(Tile(TOP_ZOOM, x, y), kind)
        count += int((depths_at(rings, SIDE * shares[(tiles == (x, y)).all(1)]) > 0).sum())
    return count / max(1, len(degrees))


def trusted_kinds(reader: WaterReader, on_ground: Floats) -> list[int]:
    """Return the kinds of water to show, given positions on roads that need dry land.

    A reversed coast, or a shore that was mended on the wrong side, shows by covering the roads.
    """
    checked = on_ground[:: len(on_ground) // POINTS_CHECKED + 1]
    guessed = (SEA, MENDED)
    return [
        INLAND,
        *(one for one in guessed if flooded_share(reader, one, checked) <= MOST_FLOODED),
    ]


def water_layer(tile: Tile, kinds: Iterable[int], index: IndexView) -> bytes:
    """Encode the layer `water`, with a feature for each polygon of some kinds."""
    features = (
        Feature(POLYGON, polygon_commands(rings), {"kind": KIND_NAMES[kind]})
        for kind in kinds
        for rings in polygons(WaterReader(index.values_under).rings(tile, kind))
    )
    return layer("water", features, SIDE)
