"""The stages of building a street map, as its progress names them."""

from layout.build import LAYING_OUT, PARTITIONING

READING_WAYS, READING_NODES = "reading ways", "reading nodes"
CUTTING, INTERPRETING = "finding junctions", "turns and signs"
# In their order, each with its usual share of a large build's time.
STAGE_SHARES = {
    READING_WAYS: 25,
    READING_NODES: 13,
    CUTTING: 8,
    INTERPRETING: 7,
    PARTITIONING: 35,
    LAYING_OUT: 12,
}
