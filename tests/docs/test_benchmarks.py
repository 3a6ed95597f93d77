"""The benchmarks run on a map of one's own, and write their tables into the manual."""

import importlib
import re
import shutil
import subprocess
import sys
from unittest.mock import MagicMock

import numpy as np
import pytest

from benchmarks.sections import SECTIONS
from benchmarks.support import pages
from tests.reference.graphs import GraphReference
from tests.support.paths import ROOT

MODULES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in (ROOT / "benchmarks").rglob("[a-z]*.py")
)
PEERS = "osrm", "routingkit_cch"  # they need a newer Python than the tests do


def blocks_in(docs):
    text = "".join(page.read_text("utf-8") for page in docs.glob("*.md"))
    return {match.group(2, 3): match[0] for match in pages.BLOCK.finditer(text)}


def test_the_manual_has_figures_from_every_section_and_no_other():
    blocks = blocks_in(ROOT / "docs")
    assert {section for section, _ in blocks} == set(SECTIONS)
    assert [name for name, text in blocks.items() if not re.search(r"\|---|!\[", text)] == []


def test_a_section_replaces_all_its_blocks_and_nothing_else(tmp_path):
    names = "one.a", "one.b", "other.a"
    (page := tmp_path / "page.md").write_text(
        "".join(f"Words\n<!-- {name} -->\nold\n<!-- end -->\n" for name in names)
    )
    table = pages.by_rows({r"a|b \1 <i>": {"Time": pages.duration(0.01234)}})
    pages.write_blocks(tmp_path, "one", {"a": table}, "None.")
    assert re.split(r"<!--.*?-->", page.read_text()) == [
        *("Words\n", "\n\n| | Time |\n|---|---|\n| a\\|b \\1 &lt;i> | 12 ms |\n\n", "\nWords\n"),
        *("\n\nNone.\n\n", "\nWords\n", "\nold\n", "\n"),
    ]


def test_a_loss_is_bold():
    verdicts = [pages.verdict(ours, 3) for ours in (1, 3.1, 36)]
    assert verdicts == ["3.0x faster", "level", "**12x slower**"]


@pytest.mark.heavy
@pytest.mark.parametrize("name", MODULES)
def test_a_module_imports_and_says_what_it_is(name, monkeypatch):
    for peer in PEERS:
        monkeypatch.setitem(sys.modules, peer, MagicMock(__file__=__file__))
    assert importlib.import_module(name).__doc__


def grid_arcs(side):
    """Make a grid with both ways of each edge, a loop, and a one-way to a dead end."""
    ids = np.arange(1, side * side + 1).reshape(side, side)
    edges = np.hstack([[x[:-1].ravel(), x[1:].ravel()] for x in (ids, ids.T)])
    ends = np.hstack([edges, edges[::-1], [[1, 1], [1, side * side + 1]]])
    return np.vstack([ends, 100 + ends.sum(0) % 7])


@pytest.mark.heavy
def test_a_mosaic_without_positions_is_connected(tmp_path):
    from benchmarks.support import graphs, mosaic

    graph = graphs.connected(graphs.Graph(grid_arcs(10), None))
    assert (graph.count, graph.arcs.shape[1]) == (100, 360)
    mosaic.write_mosaic(graph, 600, file := tmp_path / "mosaic.npz")
    with np.load(file) as saved:
        costs = GraphReference(*saved["arcs"][:3]).costs_from(1)[1:]
        assert len(costs) == len(saved["degrees"]) == 600
    assert np.isfinite(costs).all()


@pytest.mark.heavy
def test_the_command_on_a_graph_alone(tmp_path):
    arcs, docs = grid_arcs(10), shutil.copytree(ROOT / "docs", tmp_path / "docs")
    header = f"p sp 101 {arcs.shape[1]}"
    np.savetxt(tmp_path / "grid.gr", arcs.T, "a %d %d %d", header=header, comments="")
    command = [sys.executable, "-m", "benchmarks", f"My grid={tmp_path / 'grid.gr'}"]
    command += ["--docs", docs, "--work", tmp_path / "work", "--only", "conditions", "startup"]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    before, after = blocks_in(ROOT / "docs"), blocks_in(docs)
    assert "| My grid | `grid.gr` | 101 | 362 |" in after["conditions", "graphs"]
    assert "Not measured: it needs an OpenStreetMap extract." in after["startup", "table"]
    assert {name[0] for name in after if after[name] != before[name]} == {"conditions", "startup"}


@pytest.mark.heavy
def test_a_bad_map_is_named_before_any_table_is_replaced(tmp_path):
    docs = shutil.copytree(ROOT / "docs", tmp_path / "docs")
    (graph := tmp_path / "cut.gr").write_text("p sp 2 2\na 1 2 5\na 2 1\n")
    command = [sys.executable, "-m", "benchmarks", graph, "--docs", docs, "--work", tmp_path]
    done = subprocess.run(command, cwd=ROOT, check=False, capture_output=True, text=True)
    assert done.returncode == 2
    assert "cut.gr, line 3" in done.stderr
    assert blocks_in(docs) == blocks_in(ROOT / "docs")


@pytest.mark.heavy
def test_a_work_folder_that_osrm_cannot_use_is_refused(tmp_path):
    command = [sys.executable, "-m", "benchmarks", __file__, "--work", tmp_path / "malta.osm.pbf"]
    done = subprocess.run(command, cwd=ROOT, check=False, capture_output=True, text=True)
    assert (done.returncode, "give another --work folder" in done.stderr) == (2, True)
