"""The library on a map with heights."""

import pytest

from tests.sdk.library import Failure
from tests.sdk.server import END, START, USUAL, pairs_in, served

pytestmark = pytest.mark.slow
ANNOTATE_HEIGHTS = 1 << 9


def test_routes_in_the_hills_are_the_servers(library, andorra, tmp_path):
    andorra.customize("bicycle", name="car", settings={"avoid_hills": True})
    pairs, query = pairs_in("andorra", 40), f"{USUAL}&annotations=heights&radiuses=9000;9000"
    with library.open(tmp_path / "andorra") as opened:
        found = [opened.route(*x, annotations=ANNOTATE_HEIGHTS, radius_m=9000) for x in pairs]
    assert [one.get("routes") for one in found] == [
        served(andorra, "route", pair, query).get("routes") for pair in pairs
    ]
    assert all(one["routes"][0]["ascent"] > 0 for one in found)


def test_heights_need_elevation(library, town, tmp_path):
    refusal = pytest.raises(Failure, match=r"2: PR_ANNOTATE_HEIGHTS needs .* --elevation")
    with library.open(tmp_path / "town.map") as opened, refusal:
        opened.route(START, END, annotations=ANNOTATE_HEIGHTS)
