"""Choosing an algorithm from a table's shape and the spread of its places."""

from pocketroute.tables.hierarchy.job import Side, count_of
from pocketroute.tables.hierarchy.stored import Hierarchy


def choose(
    hierarchy: Hierarchy, sources: Side, targets: Side, fits_lanes: bool
) -> tuple[str, bool]:
    """A name, and whether to swap the sides."""
    rows, columns = count_of(sources.places), count_of(targets.places)
    return ("lazy-rphast" if min(rows, columns) < 3 else "rphast-simd"), rows > 4 * columns
