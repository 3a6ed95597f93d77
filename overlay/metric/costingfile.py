"""A profile's tables as the overlay's file keeps them, so that routing needs no profile."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from extmem.blockfile import BlockFile
from extmem.lang.arena import (
    ALIGNMENT,
    Arena,
    filled_int64s,
    keep,
    laid_out,
    take_int32s,
    take_int64s,
)
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many, copy, size_of, view_as
from extmem.lang.structs import Bytes, Int32s
from layout.streets import BEARINGS
from overlay.metric.costing import LARGEST_VALUE, Costing, Rule, Settings
from overlay.metric.hills import HILLS_WORDS

SECTION = "costing"
SETTINGS, RULE_OF, RULES, NODE_RULES, EFFECT, TURN_DELAY = range(TABLE_COUNT := 6)
HILLS = TABLE_COUNT  # its length is not stated: it is whatever follows the others
LEAST_SETTINGS = 8  # any later one that is not stored is 0
RULE_ROW = np.dtype([(name, np.int32) for name in Rule.fields])  # a `Rule` as it is stored

RuleRows = NDArray[Any]  # of RULE_ROW


@kernel
def table_in(words: Int32s, number: int) -> Int32s:
    """Return one of the tables in a section's words."""
    first = TABLE_COUNT
    for earlier in range(number):
        first += words[earlier]
    return words[first:] if number == HILLS else words[first : first + words[number]]


@entry
def are_tables(words: Int32s) -> bool:
    """Tell whether a section's words are what `CostingTables.packed` could have made."""
    total = TABLE_COUNT
    for i in range(len(words)):
        if not 0 <= words[i] <= LARGEST_VALUE:
            return False
        total += words[i] if i < TABLE_COUNT else 0
    if total != len(words) and total + HILLS_WORDS != len(words):
        return False
    has_settings = LEAST_SETTINGS <= words[SETTINGS] <= size_of(Settings) // 8
    return has_settings and words[TURN_DELAY] == BEARINGS


@kernel
def widened(words: Int32s, arena: Arena) -> Bytes:
    wide = take_int64s(arena, len(words))
    for i in range(len(words)):
        wide[i] = words[i]
    return view_as(wide, np.uint8)


@kernel
def costing_bytes(word_count: int) -> int:
    return 8 * word_count + 32 * ALIGNMENT


@entry
def take_costing(arena: Arena, words: Int32s) -> Costing:
    """Take a copy of the tables in a section's words, in the form that kernels use."""
    settings = view_as(filled_int64s(arena, size_of(Settings) // 8, 0), np.uint8)
    copy(settings, widened(table_in(words, SETTINGS), arena))
    costing = keep(arena, Costing(as_many(settings, Settings)[0]))
    costing.rule_of = take_int32s(arena, words[RULE_OF])
    copy(costing.rule_of, table_in(words, RULE_OF))
    costing.rules = widened(table_in(words, RULES), arena)
    costing.node_rules = widened(table_in(words, NODE_RULES), arena)
    costing.effect = view_as(widened(table_in(words, EFFECT), arena), np.int64)
    costing.turn_delay = view_as(widened(table_in(words, TURN_DELAY), arena), np.int64)
    costing.hills = take_int32s(arena, len(table_in(words, HILLS)))
    copy(costing.hills, table_in(words, HILLS))
    return costing


class CostingTables(NamedTuple):
    """The fields of `Costing` as they are stored, each a flat array of 32-bit numbers."""

    settings: Int32s
    rule_of: Int32s
    rules: Int32s
    node_rules: Int32s
    effect: Int32s
    turn_delay: Int32s
    hills: Int32s

    def packed(self) -> Int32s:
        """Return the content of the file's section: the tables' lengths, and then all of them."""
        lengths = [len(table) for table in self[:TABLE_COUNT]]
        return np.concatenate([np.array(lengths, np.int32), *self])

    def named_settings(self) -> Settings:
        """Return a copy of `settings` whose fields can be read by name."""
        return Settings(*self.settings.tolist())

    def named_rules(self) -> RuleRows:
        """Return a view of `rules` as a record array with the fields of `Rule`."""
        return self.rules.view(RULE_ROW)

    def costing(self) -> Costing:
        """Return the tables in the form that kernels take."""
        words = self.packed()
        return laid_out(take_costing, costing_bytes(len(words)), words)


def read_tables(file: BlockFile) -> CostingTables:
    """Read and check what `CostingTables.packed` made."""
    words = file.read_array(SECTION, np.int32)
    if not are_tables(words):
        raise file.damage(f"section '{SECTION}' is not a profile's tables")
    return CostingTables(*np.split(words[TABLE_COUNT:], np.cumsum(words[:TABLE_COUNT])))
