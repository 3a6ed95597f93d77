"""The limits on batches and patterns, and when penalties count as the same."""

from types import MappingProxyType

import pytest

import pocketroute as pr
from pocketroute.guided import batches
from pocketroute.guided.timed import assign_patterns


def test_a_batch_is_read_no_further_than_its_limit(monkeypatch):
    monkeypatch.setattr(batches, "MOST_LISTED", 3)
    assert len(batches.listed_pairs([(1, 2)] * 3)) == 3
    with pytest.raises(pr.InputError, match="up to 3 pairs"):
        batches.listed_pairs(pairs := iter([(1, 2)] * 10))
    assert len(list(pairs)) == 6


def test_there_may_be_just_as_many_patterns_as_the_limit_says(shortcut, monkeypatch):
    roads = shortcut().roads
    roads.customize("car")
    times = {(ord("s"), ord("x")): {"08:00": 9, "12:00": 20}}
    functions = roads.import_times(times, zone="UTC").functions
    monkeypatch.setattr(assign_patterns, "MOST_PATTERNS", functions)
    assert roads.import_times(times, zone="UTC").functions == functions
    monkeypatch.setattr(assign_patterns, "MOST_PATTERNS", functions - 1)
    with pytest.raises(pr.InputError, match="different functions"):
        roads.import_times(times, zone="UTC")


def test_penalties_are_the_same_in_any_mapping():
    penalties = pr.Penalties({(1, 2): 3})
    assert penalties.is_same(MappingProxyType({(1, 2): 3}))
    assert not penalties.is_same(MappingProxyType({(1, 2): 4}))


def test_equal_penalties_are_compared_in_full_only_once(shortcut):
    class Counted(dict):
        comparisons = 0

        def __eq__(self, other):
            Counted.comparisons += 1
            return super().__eq__(other)

    roads, ends = shortcut().roads, (ord("s"), ord("x"))
    roads.customize("car")
    first, second = (pr.Penalties({ends: 2}) for _ in range(2))
    second.factors = Counted(second.factors)
    costs = {roads.route(*ends, penalties=one).cost for one in (first, second, second, second)}
    assert (len(costs), Counted.comparisons) == (1, 1)
