"""The stages of building a street map, as its progress names them."""

from layout.build import LAYING_OUT, PARTITIONING

READING_WAYS, READING_NODES = "reading ways", "reading nodes"
READING_AREAS = "reading areas"  # only if there are any, and so not numbered
CUTTING, INDEXING, INTERPRETING = "finding junctions", "indexing places", "turns and signs"
READING_HEIGHTS, SMOOTHING_HEIGHTS = "reading heights", "smoothing heights"
# In their order, each with its usual share of a large build's time.
STAGE_SHARES = {
    READING_WAYS: 25,
    READING_NODES: 13,
    CUTTING: 8,
    INDEXING: 25,
    INTERPRETING: 7,
    PARTITIONING: 35,
    LAYING_OUT: 12,
}


def stage_shares(has_elevation: bool) -> dict[str, int]:
    """Return the `STAGE_SHARES` of a build, with those for heights if it has elevation."""
    stages, at = list(STAGE_SHARES.items()), list(STAGE_SHARES).index(PARTITIONING)
    stages[at:at] = [(READING_HEIGHTS, 15), (SMOOTHING_HEIGHTS, 10)] * has_elevation
    return dict(stages)
