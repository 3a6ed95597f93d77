"""The water of a map, from its coastlines and water areas."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from extmem.lang.structs import Int32s
from pocketroute.gazetteer.index.grid import Box
from pocketroute.gazetteer.index.rows import Row

COASTLINE = 0  # in place of an area's number


class Shore(NamedTuple):
    """A way along water, or a stretch of one whose other nodes are missing."""

    area: int  # the same for all the ways of one water area. A coastline has the sea on its right
    is_inner: bool  # whether it is around an island in its area
    lat: Int32s
    lon: Int32s


def water_rows(shores: Iterable[Shore], bounds: Box) -> Iterator[Row]:
    """Yield the index's rows of water, for a map whose roads lie within `bounds`."""
    return iter(())
