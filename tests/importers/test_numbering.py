"""The importer's sets of nodes and its tables of tags, against Python's own."""

import random

import numpy as np
import pytest

from pocketroute.importers.osm.nodesets import IdSet, NodeSet
from pocketroute.importers.osm.texts import TagClasses, TextTable


@pytest.mark.parametrize("largest", [3, 700, 10**18 - 1])
def test_ids_are_numbered_by_rank_with_a_word_for_each_block_in_use(largest, monkeypatch):
    monkeypatch.setattr("layout.build.pieces.LEAST_PIECE", 32)
    chance = np.random.default_rng(largest)
    pieces = [chance.integers(-largest, largest, size) for size in (0, 300, 1, 0, 200)]
    pieces.append(np.arange(-70, 130))
    ids, members = IdSet(pieces), sorted(set(np.concatenate(pieces).tolist()))
    assert (len(ids), np.concatenate(list(ids.pieces())).tolist()) == (len(members), members)
    asked = chance.permutation(np.r_[members, np.add(members, 1), -(2**62), 2**62])
    rank = {member: at for at, member in enumerate(members)}
    assert ids.ranks(asked).tolist() == [rank.get(one, -1) for one in asked.tolist()]
    assert len(ids.blocks.bits.word) == len({member // 64 for member in members})


def test_a_node_set_notices_repeats():
    nodes = np.random.default_rng(1).integers(0, 200, 250, np.int32)
    once, twice, every = NodeSet(200), NodeSet(200), np.arange(200, dtype=np.int32)
    once.add(nodes[:100], twice)
    once.add(nodes[100:], twice)
    count = np.bincount(nodes, minlength=200)
    assert (once.holds(every) == (count > 0)).all()
    assert (twice.ranks(every) == np.where(count > 1, np.cumsum(count > 1) - 1, -1)).all()


def test_texts_keep_their_numbers_as_the_table_grows(monkeypatch):
    monkeypatch.setattr("pocketroute.importers.osm.texts.FIRST_SLOTS", 4)
    chance, table, numbers = random.Random(1), TextTable(), {}
    for _ in range(3000):
        text = bytes(chance.choices(b"\0ab", k=chance.randrange(8)))
        assert table.number(text) == numbers.setdefault(text, len(numbers))
    assert [table[number] for number in range(len(table))] == list(numbers)


def test_classes_come_by_frequency_and_then_by_their_tags():
    rows = [{"a": "x y"}, {"a": "x", "b": ""}, {"é": "\ud800"}, {"a": "x"}, {"z": "1"}, {}]
    for order in (rows, rows[::-1]):
        classes = TagClasses()
        classes.number({"never": "used"})
        given = [*order, {"z": "1"}]
        uses = np.array([classes.number(tags) for tags in given], np.int32)
        table = list(classes.renumber_by_frequency(uses))
        assert table == [rows[at] for at in (5, 4, 3, 1, 0, 2)]
        assert [table[number] for number in uses] == given
