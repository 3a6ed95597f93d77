"""How much work one search may do, so that every text gets its answer quickly.

Work is counted and not timed, so a text finds the same on every device, warm or cold.
"""

from collections.abc import Sequence

from pocketroute.gazetteer.index.rows import Tree

# What each piece of work counts, which is about its microseconds on a desktop. Checking an entry
# counts for each word.
BLOCK, CHECK, RESULT, LOOK_UP, READING, CORRECTION = 60, 15, 50, 12, 200, 500
PER_ROW, PER_BYTE, PER_HOUSE, PER_NAME = 0.05, 0.004, 0.5, 4
# What a search may spend, and how much more for each result that is asked for
WORK, WORK_PER_RESULT = 6500, 300
BLOCKS, BLOCKS_PER_RESULT = 62, 2
FOR_LISTS = 0.7  # of either; the rest is kept for entries


class Effort:
    """What one search has spent. Each region of a map has its own dictionary, and adds to what it
    may."""

    def __init__(self, trees: Sequence[Tree], limit: int) -> None:
        self._trees, self._work, regions = trees, 0.0, (1 + len(trees)) / 2
        self._most_work = WORK * regions + WORK_PER_RESULT * limit
        self._most_blocks = BLOCKS * regions + BLOCKS_PER_RESULT * limit

    def spend(self, work: float) -> None:
        self._work += work

    @property
    def spent(self) -> float:
        """The share of the work or of the blocks that has been used, whichever is more."""
        blocks = sum([len(tree.used) for tree in self._trees])
        return max(blocks / self._most_blocks, (self._work + BLOCK * blocks) / self._most_work)
