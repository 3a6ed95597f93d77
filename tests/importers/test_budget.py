"""Building a street map in pieces, within a budget, and without leaving anything behind."""

import contextlib
import os
import re
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest

import pocketroute as pr
from pocketroute.cli.town import Town
from pocketroute.importers.osm import budget
from pocketroute.importers.osm.stages import STAGE_SHARES
from tests.support.graphs import grid


@pytest.fixture
def town(tmp_path):
    (tmp_path / "town.osm").write_bytes(Town().as_xml())
    return tmp_path / "town.osm"


def graph_of(source, path, **options):
    pr.build(source, path, **options)
    return (path / "graph").read_bytes()


def use_small_pieces(monkeypatch, size):
    monkeypatch.setattr("layout.build.pieces.LEAST_PIECE", size)
    monkeypatch.setattr("layout.build.partition.ONE_JOB", 8)
    monkeypatch.setattr("extmem.spool.PIECE_BYTES", 16 * size)
    monkeypatch.setattr("pocketroute.importers.osm.files.CHUNK", 64 * size)
    monkeypatch.setattr("os.cpu_count", lambda: 5)


def test_the_bytes_depend_on_neither_budget_nor_pieces(town, tmp_path, monkeypatch):
    whole = graph_of(town, tmp_path / "a", cell_sizes=[2, 4, 8], memory="8G")
    use_small_pieces(monkeypatch, 8)
    assert graph_of(town, tmp_path / "b", cell_sizes=[2, 4, 8], memory="200M") == whole


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    "names", [["shibuya"], ["portland-central"], ["london", "monaco", "harrisburg", "london"]]
)
def test_real_maps_are_the_same_in_small_pieces(data, tmp_path, monkeypatch, names):
    """Among them they have pavements, exits, via roads, ferries and both driving sides."""
    extracts = [data / "osm" / f"{name}.osm.pbf" for name in names]
    whole = graph_of(extracts, tmp_path / "a")
    use_small_pieces(monkeypatch, 300)
    assert graph_of(extracts, tmp_path / "b") == whole


def test_too_little_memory_is_refused_early_with_a_size_that_will_do(town, tmp_path, monkeypatch):
    with pytest.raises(pr.InputError, match=r"64M is too little: building needs at least \d+M"):
        pr.build(town, tmp_path / "m", memory="64M")
    real = budget.bytes_to_lay_out  # as if the town were a country
    monkeypatch.setattr(budget, "bytes_to_lay_out", lambda *given: 100_000 * real(*given))
    stages = set()
    with pytest.raises(pr.InputError, match="200M is too little") as refusal:
        pr.build(town, tmp_path / "m", memory="200M", progress=lambda what, *_: stages.add(what))
    assert stages == {"reading ways"}
    assert os.listdir(tmp_path) == ["town.osm"]
    needed = int(re.search(r"needs (\d+)M for this data", str(refusal.value))[1])
    with pytest.raises(pr.InputError, match="too little"):
        pr.build(town, tmp_path / "m", memory=f"{needed * 3 // 4}M")
    pr.build(town, tmp_path / "m", memory=f"{needed * 3 // 4}M", bbox=(-1, -1, 0.004, 1))
    pr.build(town, tmp_path / "m", memory=f"{needed}M")


def test_without_a_budget_it_is_the_containers_memory(town, tmp_path, monkeypatch):
    (tmp_path / "limit").write_text(f"{100 << 20}\n")
    (tmp_path / "none").write_text("max\n")
    limits = [tmp_path / name for name in ("none", "missing", "limit")]
    monkeypatch.setattr(budget, "CGROUP_LIMITS", limits)
    with pytest.raises(pr.InputError, match=r"machine's memory of 100M is too little.*'memory'"):
        pr.build(town, tmp_path / "m")
    pr.build(town, tmp_path / "m", memory="1G")


@pytest.mark.parametrize("free", [1000, 30_000])  # too little for the ways, and for the network
def test_too_little_disk_is_refused_with_the_size(town, tmp_path, monkeypatch, cli, free):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=free))
    status, _, messages = cli("build", town, "-o", tmp_path / "m")
    assert status == 4
    assert f"needs 1M of free disk for this data, and {tmp_path} has 0M" in messages
    assert os.listdir(tmp_path) == ["town.osm"]


def test_a_budget_that_cannot_be_kept_is_never_ignored(town, tmp_path, cli):
    with pytest.raises(pr.InputError, match="'memory' does not apply to a weighted graph"):
        pr.build(grid(3), tmp_path / "m", memory="1G")
    for memory, message in (("plenty", "must be a size"), ("0", "too little")):
        status, _, messages = cli("build", town, "-o", tmp_path / "m", "--memory", memory)
        assert (status, message in messages) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["malta-2018", "andorra"])
def test_the_ways_alone_tell_the_size_of_the_network(data, tmp_path, monkeypatch, name):
    checked = []
    monkeypatch.setattr(budget.Budget, "check", lambda _, counts, *a, **k: checked.append(counts))
    pr.build(data / "osm" / f"{name}.osm.pbf", tmp_path / "m")
    estimated, real = ([one.nodes, one.vertices, one.edges] for one in checked)
    assert np.all(np.abs(np.log(np.divide(real, estimated))) < np.log(budget.MARGIN))


def nameless_files():
    """Return the folders of this process's open files that have no name, one for each."""
    targets = []
    for link in Path("/proc/self/fd").iterdir():
        with contextlib.suppress(OSError):
            targets.append(os.readlink(link))
    return [Path(target).parent for target in targets if target.endswith("(deleted)")]


@pytest.mark.skipif(not os.path.exists("/proc/self/fd"), reason="needs Linux")
@pytest.mark.slow_after(1)
@pytest.mark.parametrize("stage", list(STAGE_SHARES)[::-1])
def test_spools_are_on_the_maps_disk_and_never_have_names(town, tmp_path, monkeypatch, stage):
    use_small_pieces(monkeypatch, 64)
    disk, cancel, seen = tmp_path / "disk", threading.Event(), []
    disk.mkdir()

    def watch(what, done, total):
        assert not os.listdir(disk)
        if what == stage and done:
            seen.extend(nameless_files())
            cancel.set()

    with pytest.raises(pr.Cancelled, match=stage):
        pr.build(town, disk / "new" / "m", progress=watch, cancel=cancel)
    assert disk in seen or stage == "reading ways"
    assert not os.listdir(disk)


def test_every_stage_is_reported_in_order_from_start_to_end(town, tmp_path):
    reports = {}

    def note(what, done, total):
        reports.setdefault(what, []).append(done / total)

    pr.build(town, tmp_path / "m", progress=note)
    assert list(reports) == list(STAGE_SHARES)
    for shares in reports.values():
        assert (shares[0], shares[-1], shares) == (0, 1, sorted(shares))
        assert len(shares) > 2
