"""Answers do not depend on what the caches hold, and the caches spare what they should."""

import numpy as np
import pytest

import pocketroute as pr
from overlay.search.shares import cache_shares
from pocketroute.store.session import session_of
from tests.support.graphs import grid

SIDE = 40
PAIRS = np.random.default_rng(0).integers(1, SIDE * SIDE + 1, (60, 2)).tolist()


@pytest.fixture
def path(tmp_path):
    pr.build(grid(SIDE, high=3), tmp_path / "m", cell_sizes=[16, 64, 256])  # full of ties
    with pr.open(tmp_path / "m") as roads:
        roads.customize("weight")
    return tmp_path / "m"


def cold_nodes(roads, *asked):
    roads.drop_caches()
    return roads.route(*asked).nodes


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("cache", [0, "16K", "100K", "2M"])
def test_a_path_is_the_same_whatever_was_unpacked_before(path, cache):
    with pr.open(path) as cold, pr.open(path, cache) as warm:
        for pair in PAIRS * 2:
            assert warm.route(*pair).nodes == cold_nodes(cold, *pair)


def test_passages_are_not_shared_between_metrics_or_their_states(path):
    with pr.open(path) as cold, pr.open(path) as warm:
        warm.customize("weight", name="changed")
        for pair in PAIRS[:6]:
            nodes = warm.route(*pair, "changed").nodes
            middle = len(nodes) // 2
            warm.update([(nodes[middle - 1], nodes[middle], 9)], "changed")
            for metric in ("changed", "weight"):
                assert warm.route(*pair, metric).nodes == cold_nodes(cold, *pair, metric)


def test_passages_that_were_unpacked_need_no_search_and_no_read(path):
    with pr.open(path, "200K") as roads:
        first, again = (roads.route(1, SIDE * SIDE) for _ in range(2))
        with session_of(roads).pool as searcher:
            stats = searcher.work.stats
        count = first.unpack()
        before = stats.scans, roads.io
        assert again.unpack() == count
        assert (stats.scans, roads.io) == before


@pytest.mark.parametrize("size", [4096, 10_000, 1 << 19, 2 << 20, 3 << 20, 1 << 30])
def test_the_shares_add_up_to_the_cache(size):
    shares = cache_shares(size, 4096)
    assert sum(shares) == size
    assert shares[0] >= 4096
    assert min(shares) >= 0
