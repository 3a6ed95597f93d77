"""The library on maps in parts, of regions, and compact."""

import itertools
import os

import pytest

import pocketroute as pr
from extmem.parts import KEPT_OPEN
from tests.sdk.library import Failure
from tests.sdk.server import END, START, USUAL, pairs_in, served
from tests.support.regions import feature, split_into

pytestmark = pytest.mark.slow
ANNOTATE_NODES = 4


@pytest.fixture
def strips(town, path, tmp_path):
    pr.build(tmp_path / "town.osm", path, cell_sizes=[4, 16, 48])
    bounds = itertools.pairwise([-1, 0.001, 0.007, 0.013, 1])
    features = [feature(name, -1, w, 1, e) for name, (w, e) in zip("abÇd", bounds, strict=True)]
    return split_into(path, tmp_path / "cut", *features)


@pytest.mark.parametrize("compact", [False, True])
def test_many_parts_give_the_servers_routes(library, data, tmp_path, compact):
    path = tmp_path / "m"
    pr.build(data / "osm" / "malta-2018.osm.pbf", path, file_limit="32K", compact=compact)
    with pr.open(path) as roads:
        roads.customize("car")
        assert compact or roads.info()["parts"] > KEPT_OPEN
        pairs = pairs_in("malta-2018", 40)
        right = [served(roads, "route", pair, f"{USUAL}&radiuses=9000;9000") for pair in pairs]
    before = len(os.listdir("/dev/fd"))
    with library.open(path) as opened:
        assert [opened.route(*pair, radius_m=9000) for pair in pairs] == right
        assert len(os.listdir("/dev/fd")) <= before + 2 * (1 + KEPT_OPEN)
        if compact:
            with pytest.raises(Failure, match="2: PR_ANNOTATE_NODES needs OSM node ids"):
                opened.route(*pairs[0], annotations=ANNOTATE_NODES)
    assert len(os.listdir("/dev/fd")) == before


def test_regions_are_named_and_each_change_is_seen(library, town, strips, tmp_path):
    pr.add(path := tmp_path / "m", strips["a"])
    with library.open(path) as opened:
        with pytest.raises(Failure, match=r"2: places\[1\] is in the region 'd', which has not"):
            opened.route(START, END)
        with pytest.raises(Failure, match=r"2: targets\[0\] is in the region 'd'"):
            opened.table([START], [END])
        pr.add(path, strips["d"])
        with pytest.raises(Failure, match=r"1: no route .* may need the regions 'b' and 'Ç'"):
            opened.route(START, END)
        pr.add(path, strips["b"], strips["Ç"])
        assert opened.route(START, END) == served(town, "route", [START, END])
        pr.remove(path, list(strips))
        with pytest.raises(Failure, match=r"2: places\[0\] is in the region 'a'"):
            opened.route(START, END)


def test_a_bad_part_is_named(library, strips, tmp_path):
    pr.add(path := tmp_path / "m", strips["a"], strips["b"], strips["Ç"], strips["d"])
    part = max(path.glob("*.part"), key=lambda file: file.stat().st_size)
    intact = part.read_bytes()
    for content, words in [
        (intact[:4096] + bytes(len(intact) - 4096), f"{part.name} is damaged: wrong checksum"),
        (intact[:-4096], f"{part.name} is damaged: it has not the size"),
        (None, f"graph is damaged: its part {part.name} is missing"),
    ]:
        part.write_bytes(content) if content else part.unlink()
        with pytest.raises(Failure, match=f"3: .*{words}"), library.open(path) as opened:
            opened.table([START, END, (0.005, 0.004), (0.005, 0.01)], [START, END])
