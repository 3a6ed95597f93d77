"""Planned reads: which blocks are merged into one read, and what stays in the cache."""

import numpy as np
import pytest

import pocketroute as pr
from device_sim.flash import FlashDevice
from device_sim.model import FlashModel
from device_sim.presets import PRESETS
from extmem.blockfile import BlockFile
from extmem.blockwriter import BlockWriter
from extmem.device import Device, MappedDevice
from extmem.reader import Reader
from extmem.records import records_of
from extmem.sectors import PAGE, PAGE_PAYLOAD
from overlay.search.prefetch import plan_records
from overlay.search.searcher import Searcher

COUNT = 200  # records, of a page each
CONTENT = np.random.default_rng(0).bytes(COUNT * PAGE_PAYLOAD)


@pytest.fixture
def path(tmp_path):
    with BlockWriter(Device(), tmp_path / "file", "test", bytes(16)) as writer:
        writer.add_section("content", CONTENT)
        writer.finish()
        writer.commit("files")
    return tmp_path / "file"


class Pages:
    """A file of records, and a searcher with room for so many of them."""

    def __init__(self, path, device, slots=128, block_size=PAGE):
        self.file = BlockFile(device, path, "test")
        offset = np.arange(COUNT + 1, dtype=np.uint32) * PAGE_PAYLOAD
        self.records = records_of(self.file.section("content"), offset)
        self.searcher = Searcher(block_size=block_size)
        self.searcher.reader = Reader(slots * block_size, block_size)
        self.searcher.work.blocks = self.searcher.reader.cache
        self.log = self.searcher.reader.start_log()

    def plan(self, *numbers):
        return self.searcher.run(plan_records, self.records, np.array(numbers, np.int64))

    def reads(self):
        """Return the first record and the number of pages of each read since the last call."""
        first, log = self.file.extent("content").offset, self.log.copy()
        self.log.clear()
        return [((read.offset - first) // PAGE, read.length // PAGE) for read in log]

    def are_right(self, *numbers):
        return all(
            self.searcher.record(self.records, n) == CONTENT[n * PAGE_PAYLOAD :][:PAGE_PAYLOAD]
            for n in numbers
        )


@pytest.mark.parametrize(
    ("device", "expected"),
    [
        (Device(), [(3, 7), (15, 1), (22, 1)]),
        (MappedDevice(), [(3, 2), (9, 1), (15, 1), (22, 1)]),
        (FlashDevice(PRESETS["sd-2013"]), [(3, 13), (22, 1)]),
        (FlashDevice(FlashModel({4: 0.01}, 100, 100)), [(3, 2), (9, 1), (15, 1), (22, 1)]),
    ],
)
def test_the_device_decides_which_gaps_are_bridged(path, device, expected):
    pages = Pages(path, device)
    assert pages.plan(22, 3, 15, 9, 3, 4) == 6
    assert pages.reads() == expected
    assert pages.searcher.reader.io.exchanges == 1
    assert pages.are_right(3, 4, 9, 15, 22)
    assert pages.reads() == []


@pytest.mark.parametrize("preset", PRESETS)
def test_merging_never_takes_longer_than_reading_apart(path, preset):
    for gap in range(20):
        planned, apart = (Pages(path, FlashDevice(PRESETS[preset])) for _ in range(2))
        planned.plan(50, 51 + gap)
        assert apart.are_right(51 + gap, 50)
        assert planned.searcher.reader.io.device_ms <= apart.searcher.reader.io.device_ms


def test_a_plan_stops_at_what_the_cache_holds_and_keeps_its_own_blocks(path):
    pages = Pages(path, Device(), slots=4)
    assert pages.are_right(10, 100, 110, 120)
    assert pages.plan(12, 14, 10, 16, 18, 20) == 4
    assert pages.reads()[4:] == [(12, 5)]
    assert pages.are_right(10, 12, 14, 16)
    assert pages.reads() == []


@pytest.mark.parametrize("block_size", [512, PAGE, 1 << 16, 1 << 20])
@pytest.mark.parametrize("slots", [1, 9, 2000])
def test_any_plan_gets_on_and_leaves_the_right_bytes(path, block_size, slots):
    pages = Pages(path, Device(), min(slots, (1 << 22) // block_size), block_size)
    numbers = [COUNT - 1, *np.random.default_rng(1).integers(0, COUNT, 90).tolist()]
    while numbers:
        count = pages.plan(*numbers)
        assert count > 0
        assert pages.are_right(*numbers[:count])
        del numbers[:count]
    assert pages.plan() == 0


def test_damage_counts_only_in_blocks_that_are_wanted(path):
    stored = bytearray(path.read_bytes())
    stored[BlockFile(Device(), path, "test").extent("content").offset + 6 * PAGE] ^= 1
    path.write_bytes(stored)
    pages = Pages(path, Device())
    pages.plan(5, 7)
    assert pages.reads() == [(5, 3)]
    assert pages.are_right(5, 7)
    with pytest.raises(pr.CorruptMap, match="wrong checksum"):
        pages.plan(4, 6)
    with pytest.raises(pr.CorruptMap):
        pages.plan(COUNT)
