"""Maps whose records lie in parts."""

import os
import shutil
from itertools import pairwise

import pytest

import pocketroute as pr
from extmem import parts
from extmem.device import Device
from tests.store.test_damage import rewrite
from tests.support.graphs import grid

LIMIT, SIDE = 32 * 1024, 120
PAIRS = [(1, SIDE * SIDE), (SIDE, SIDE * SIDE - SIDE + 1), (7777, 7778), (12345, 56)]


def built(path, side=SIDE, **options):
    pr.build(grid(side, **options.pop("grid", {})), path, cell_sizes=[16, 256, 2048], **options)
    with pr.open(path) as roads:
        roads.customize("weight")
    return path


def answers(path, **options):
    with pr.open(path, **options) as roads:
        return [(route.cost, route.nodes) for route in (roads.route(*pair) for pair in PAIRS)]


def part_files(path):
    return sorted(path.glob("*.part"))


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    return built(folder / "many", file_limit=LIMIT), answers(built(folder / "one", file_limit="1G"))


@pytest.fixture
def many(originals, tmp_path):
    return shutil.copytree(originals[0], tmp_path / "many")


@pytest.fixture
def right(originals):
    return originals[1]


def test_parts_keep_to_the_limit_and_give_the_same_routes(many, right):
    assert len(part_files(many)) > 12
    assert max(file.stat().st_size for file in part_files(many)) <= LIMIT
    assert answers(many) == answers(many, cache="8K", block_size=512, device="mmap") == right
    size = sum(file.stat().st_size for file in many.iterdir())
    with pr.open(many) as roads:
        info = roads.info()
    assert pr.verify(many) == info["bytes"] + info["metrics"]["weight"]["bytes"] == size


def test_the_bytes_do_not_depend_on_the_budget(many):
    before = {file.name: file.read_bytes() for file in many.iterdir()}
    with pr.open(many) as roads:
        roads.customize("weight", threads=3, memory="6M")
    assert {file.name: file.read_bytes() for file in many.iterdir()} == before


class Counting(Device):
    count = 0

    def read(self, ranges):
        self.count += sum(len(one.target) for one in ranges)
        return super().read(ranges)


def test_opening_reads_no_directory(many, tmp_path):
    counts = []
    for path in (built(tmp_path / "small", 60, file_limit=LIMIT), many):
        with pr.open(path, device=(device := Counting())) as roads:
            roads.metric_name()
        counts.append(device.count)
    assert counts[1] <= counts[0] + 1024 < 16_000  # the longer lists of parts and runs


def test_descriptors_are_bounded(many, right, monkeypatch):
    monkeypatch.setattr(parts, "KEPT_OPEN", 1)
    monkeypatch.setattr(parts, "TAKING_TURNS", 1)
    before = len(os.listdir("/dev/fd"))
    with pr.open(many, cache="8K") as roads:
        assert [(one.cost, one.nodes) for one in roads.routes(PAIRS)] == right
        roads.customize("weight", "clique")
        assert roads.cost(*PAIRS[0]) == right[0][0]
        assert len(os.listdir("/dev/fd")) <= before + 6
    assert len(os.listdir("/dev/fd")) == before


def test_a_rebuild_switches_at_once_and_leaves_no_old_part(many, right, tmp_path):
    with pr.open(many) as roads:
        route = roads.route(*PAIRS[0])
        pr.build(grid(SIDE, seed=5), many, cell_sizes=[16, 256, 2048], file_limit=LIMIT)
        roads.drop_caches()
        assert (route.cost, route.nodes) == right[0]
        assert roads.cost(*PAIRS[0]) != route.cost
    fresh = built(tmp_path / "fresh", grid={"seed": 5}, file_limit=LIMIT)
    assert sorted(os.listdir(many)) == sorted(os.listdir(fresh))


def test_a_part_that_was_not_open_is_reported_as_replaced(many, monkeypatch):
    monkeypatch.setattr(parts, "KEPT_OPEN", 0)
    monkeypatch.setattr(parts, "TAKING_TURNS", 1)
    with pr.open(many) as roads:
        route = roads.route(*PAIRS[0])
        pr.build(grid(10), many)
        with pytest.raises(pr.StorageError, match="has been replaced; try again"):
            route.unpack()


def test_traffic(many, right):
    with pr.open(many) as roads:
        roads.update([(*pair, None) for pair in pairwise(right[2][1])])
        assert roads.cost(*PAIRS[2]) > right[2][0]
        roads.clear_overrides()
    assert answers(many) == right


def test_damage_names_the_part(many):
    one, other, third = part_files(many)[:3]
    for file in (one, other):
        content = bytearray(file.read_bytes())
        content[4200] ^= 1
        file.write_bytes(content)
    with pytest.raises(pr.CorruptMap) as caught:
        pr.verify(many)
    assert one.name in str(caught.value)
    assert other.name in str(caught.value)
    shutil.copy(third, one)
    with pytest.raises(pr.CorruptMap, match=f"{one.name} is damaged: it is not the part"):
        pr.verify(many)


@pytest.mark.parametrize("section", [parts.PARTS, parts.DIRECTORIES, parts.RUNS])
def test_wrong_lists_behind_valid_checksums_are_noticed_or_harmless(many, right, section):
    intact, noticed = (many / "graph").read_bytes(), 0
    extent = parts.RecordFile(Device(), many / "graph", "graph").extent(section)
    for at in range(0, min(extent.length, 160), 4):
        start = extent.offset // 512 * 508 + at
        rewrite(many / "graph", lambda payload, start=start: payload.__setitem__(start + 3, 0x81))
        try:
            assert answers(many) == right
        except pr.CorruptMap:
            noticed += 1
        (many / "graph").write_bytes(intact)
    assert noticed > 10


def test_a_pack(many, right, tmp_path):
    pr.pack(many, tmp_path / "pack")
    pr.unpack(tmp_path / "pack", path := built(tmp_path / "other", 60, file_limit=LIMIT))
    assert sorted(os.listdir(path)) == sorted(os.listdir(many))
    assert answers(path) == right


@pytest.mark.heavy
def test_lmdb(many, right):
    pr.convert(many, "lmdb")
    with pr.open(many) as roads:
        roads.customize("weight", "clique")
    assert not any(file.read_bytes().startswith(b"PKTROUTE") for file in many.iterdir())
    assert [cost for cost, _ in answers(many)] == [cost for cost, _ in right]
    assert pr.verify(many)


@pytest.mark.heavy
def test_on_a_server(many, right, offer):
    assert answers(url := offer(many)) == right
    assert pr.verify(url) == pr.verify(many)


@pytest.mark.parametrize("limit", ["1K", "4G", "large"])
def test_a_bad_limit_is_refused(tmp_path, limit):
    with pytest.raises(pr.InputError, match="the file limit"):
        pr.build(grid(4), tmp_path / "m", file_limit=limit)
