import csv
import re
import shutil

import numpy as np
import pytest

import pocketroute as pr
from extmem.device import Device
from pocketroute.cli.town import Town
from pocketroute.experiments import grerec
from pocketroute.experiments.measure import Figures
from pocketroute.experiments.queries import Sampler
from pocketroute.experiments.sweep import Setting, SweepRow, recommend
from pocketroute.store.folder import Folder
from pocketroute.store.snapshots import Snapshots
from tests.reference.graphs import GraphReference, read_dimacs
from tests.support.graphs import grid

SMALL = ["--queries", 8, "--block-size", "512,4K", "--cache", "2M", "--device", "sd-2013"]


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_a_sweep_tries_every_combination_and_leaves_the_map_alone(grid_map, tmp_path, cli):
    before = sorted(tmp_path.rglob("*"))
    more = ["--overlay", "clique,skeleton", "--strategy", "all", "--store", "files,lmdb"]
    status, out, _ = cli("sweep", grid_map, *SMALL, *more, "-o", tmp_path / "out")
    rows = rows_of(tmp_path / "out.csv")
    assert (status, len(rows)) == (0, 2 * 2 * 2 * 2 * 4 * 2)
    assert out.startswith("sd-2013: route --block-size")
    blocks = {
        regime: {float(r["blocks"]) for r in rows if r["regime"] == regime}
        for regime in ("cold", "no-io", "static")
    }
    assert blocks["no-io"] == blocks["static"] == {0} != blocks["cold"]
    assert sorted(tmp_path.rglob("*")) == sorted(
        [*before, tmp_path / "out.csv", tmp_path / "out.html"]
    )
    page = (tmp_path / "out.html").read_text()
    assert page.count("<svg") >= 8
    assert not re.search(r"<script|<link|src=|https?:", page)


def test_a_seed_gives_the_same_reads_and_names_stay_text(tmp_path, cli):
    (tmp_path / "town.osm").write_bytes(Town().as_xml())
    pr.build(tmp_path / "town.osm", path := tmp_path / "<i>town", cell_sizes=[8, 32])
    cli("customize", path, "car", "--name", "<b>")
    reads = []
    for seed in (1, 1, 2):
        assert (
            cli("sweep", path, *SMALL, "--ranked", "--seed", seed, "-o", tmp_path / "out")[0] == 0
        )
        reads.append(
            [
                (row["rank"], row["blocks"], row["device_ms"])
                for row in rows_of(tmp_path / "out.csv")
            ]
        )
    assert reads[0] == reads[1] != reads[2]
    assert {rank for rank, _, _ in reads[0]} >= {"", "16", "64"}
    assert "&lt;i&gt;town" in (page := (tmp_path / "out.html").read_text())
    assert "metric &lt;b&gt;" in page


ONE = ["--queries", 3, "--device", "sd-2013", "--block-size", "512", "--regime", "warm"]


def swept(cli, path, folder, *arguments):
    status, printed, messages = cli("sweep", path, *ONE, *arguments, "-o", folder / "out")
    assert status == 0, messages
    return rows_of(folder / "out.csv"), (folder / "out.html").read_text("utf-8"), printed


def test_unpacking_is_chosen_by_its_method(grid_map, tmp_path, cli):
    rows, page, _ = swept(
        cli, grid_map, tmp_path, "--cache", "2M", "--unpacking", "direct,recursive"
    )
    found = {(row["overlay"], row["unpacking"], row["method"]) for row in rows}
    assert found == {("skeleton-preserved", "yes", "direct"), ("skeleton", "yes", "recursive")}
    assert "Time by unpacking: skeleton, warm" in page and page.count(" ms ★") == 2
    assert "<dt>unpacked</dt>" in page


def test_each_cache_is_varied_by_itself(grid_map, tmp_path, cli):
    sizes = "--block-cache", "512,1M", "--cell-cache", "0,1M", "--unpacking", "yes"
    rows, page, printed = swept(cli, grid_map, tmp_path, *sizes, "--regime", "static")
    blocks = {(row["block_cache"], row["cell_cache"]): float(row["blocks"]) for row in rows}
    assert len(rows) == 4 and {row["cache"] for row in rows} == {str(2 << 20)}
    assert blocks["512", "0"] > blocks["512", "1048576"] >= blocks["1048576", "0"] == 0
    assert page.count("★ recommended") == 4
    options = printed.partition("route ")[2].partition(";")[0].split()
    assert "--block-cache" in options and cli("route", grid_map, 1, 2, *options)[0] == 0


def test_all_is_taken_wherever_a_list_is(grid_map, tmp_path, cli):
    for flag, count in ("--block-size", 8), ("--cache", 9), ("--cell-cache", 9), ("--overlay", 6):
        rows, _, _ = swept(
            cli, grid_map, tmp_path, "--unpacking", "no", "--cache", "2M", flag, "All"
        )
        assert len(rows) == count, flag


def test_a_map_with_several_metrics_asks_for_the_option(grid_map, tmp_path, cli):
    with pr.open(path := shutil.copytree(grid_map, tmp_path / "two")) as roads:
        roads.customize("weight", name="other")
    status, _, message = cli("sweep", path, "-o", tmp_path / "out")
    assert status == 2 and "--metric" in message


def test_ranked_queries_have_their_dijkstra_rank(grid_map):
    reference = GraphReference(*grid(40))
    queries = Sampler(Snapshots(Folder(grid_map, Device())).overlay(None), 1).draw(20, True)
    assert {query.rank for query in queries} == {16, 64, 256, 1024}
    for start, end, rank in queries:
        costs = reference.costs_from(start)
        assert costs[end] == np.sort(costs)[rank]


def test_the_recommendation_is_the_least_cache_that_is_nearly_fastest():
    rows = [
        SweepRow(
            Setting("card", "files", "skeleton", "bidirectional", 4096, cache),
            regime,
            False,
            None,
            Figures(1, 0, 0, 0, 0, 0, ms, 0),
        )
        for cache, cold, static in ((1, 120, 0), (2, 104, 50), (4, 100, 50))
        for regime, ms in (("cold", cold), ("static", static))
    ]
    assert recommend(rows)["card"].cache == 2


@pytest.mark.parametrize(
    "arguments",
    [
        ["--block-size", "1000"],
        ["--regime", "hot"],
        ["--queries", 0],
        ["--device", "sd-2014"],
        ["--cell-cache", "lots"],
        ["--overlay", "clique", "--unpacking", "direct"],
    ],
)
def test_bad_sweeps_are_refused(grid_map, tmp_path, cli, arguments):
    assert cli("sweep", grid_map, *arguments, "-o", tmp_path / "out")[0] == 2
    assert not list(tmp_path.glob("out*"))


@pytest.mark.parametrize(("p", "q"), [(0.55, 0.1), (1, 1), (0.3, 0.7), (1, 0)])
def test_generated_networks_are_planar_and_have_the_indices_stated(
    tmp_path, cli, monkeypatch, p, q
):
    monkeypatch.setattr(grerec, "BAND_VERTICES", 100)
    status, out, _ = cli("generate", "40x31", "-p", p, "-q", q, "-o", tmp_path / "g.gr.gz")
    tail, head, cost = read_dimacs(tmp_path / "g.gr.gz")
    _, x, y = read_dimacs(tmp_path / "g.co.gz", "v")
    arcs = set(zip(tail.tolist(), head.tolist(), strict=True))
    assert status == 0
    assert len(arcs) == len(tail)
    assert arcs == {(b, a) for a, b in arcs}
    assert len(set(zip(tail, cost, strict=True))) == len(set(tail)) > len(set(cost)) > 300
    midpoints = {(x[a - 1] + x[b - 1], y[a - 1] + y[b - 1]) for a, b in arcs}
    vertices, edges = 40 * 31, len(arcs) // 2
    assert len(midpoints) == edges  # two diagonals that crossed would share one
    expected = p * (39 * 31 + 40 * 30) + (1 - (1 - q) ** 3) * 39 * 30
    assert edges == pytest.approx(expected, rel=0.05)
    indices = (
        (edges - vertices + 1) / (2 * vertices - 5),
        edges / vertices,
        edges / (3 * vertices - 6),
    )
    assert "alpha {:.3f}, beta {:.3f}, gamma {:.3f}".format(*indices) in out
    pr.build(tmp_path / "g.gr.gz", tmp_path / "m", coordinates=tmp_path / "g.co.gz")


@pytest.mark.parametrize("arguments", [["1x9"], ["99999x99999"], ["9x9", "-p", 2], ["many"]])
def test_bad_networks_are_refused(tmp_path, cli, arguments):
    assert cli("generate", *arguments, "-o", tmp_path / "g.gr")[0] == 2
