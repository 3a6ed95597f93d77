import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import pocketroute as pr
from extmem.device import Device
from extmem.progress import silent
from extmem.spool import Spool, rows_of
from layout.build.bisect import Plane
from layout.build.groups import components, grouped
from layout.build.partition import ENDS, partition
from layout.build.reorder import Ordering, reorder
from layout.build.siblings import order_siblings
from layout.coordinates import DEGREE
from layout.graphfile import GraphFile
from layout.nesting import Partition
from layout.rtree import BELOW, BOX_WORDS, SOUTH
from tests.support.graphs import grid, nasty


def spooled(tail, head):
    return Spool(ENDS, None, [rows_of(ENDS, tail=tail, head=head)])


def edges_of(arcs):
    tail, head = (np.asarray(end - 1, np.int32) for end in arcs[:2])
    return int(tail.max()) + 1, (tail[tail != head], head[tail != head])


@pytest.mark.parametrize("seed", range(12))
def test_cells_nest_fit_and_become_ranges(seed):
    count, edges = edges_of(nasty(seed))
    sizes = [4, 16, 64]
    nested = partition(count, spooled(*edges), Plane(), sizes, silent)
    weight = np.arange(len(edges[0]), dtype=np.int32) % 7
    order, renumbered = order_siblings(reorder(nested, *edges), *edges, weight)
    assert sorted(order) == list(range(count))
    old, new = nested.cell[order], renumbered.cell
    for level, size in enumerate(sizes):
        assert 1 <= np.bincount(old).min() <= np.bincount(old).max() <= size
        assert set(np.diff(new)) <= {0, 1}
        assert len(set(zip(old, new, strict=True))) == len(set(old)) == len(set(new))
        old, new = nested.parents[level][old], renumbered.parents[level][new]


def test_the_cells_along_a_main_road_become_neighbours():
    """Each vertex is a cell. The road passes two of each parent's four children."""
    cells, road = np.arange(8, dtype=np.int32), np.array([2, 0, 7, 5], np.int32)
    nested = Partition(cells, [cells // 4, np.zeros(2, np.int32)])
    tail, head = np.r_[cells[:-1], road[:-1]], np.r_[cells[1:], road[1:]]
    weight = np.array([1] * 7 + [100] * 3, np.int32)
    order = order_siblings(Ordering(cells, nested), tail, head, weight).order
    assert order[2:6].tolist() in (road.tolist(), road[::-1].tolist())


@pytest.mark.parametrize("with_positions", [True, False])
def test_a_bridge_between_two_towns_is_the_cut(with_positions):
    tail, head, _ = grid(10)
    count, edges = edges_of((np.r_[tail, tail + 100, 50], np.r_[head, head + 100, 141]))
    vertex = np.arange(count, dtype=np.int32)
    plane = Plane(vertex % 10 + vertex // 100 * 10, vertex % 100 // 10)
    cell = partition(
        count, spooled(*edges), plane if with_positions else Plane(), [100], silent
    ).cell
    assert np.count_nonzero(cell[edges[0]] != cell[edges[1]]) == 1


def test_islands_share_cells(tmp_path):
    ids = np.arange(10_000)
    pr.build((ids, ids, ids), tmp_path / "m", cell_sizes=[100])
    with pr.open(tmp_path / "m") as roads:
        assert roads.info()["levels"][0]["cells"] == 100


def test_levels_count_what_the_input_cuts(tmp_path):
    arcs = [1, 2, 3, 4, 2], [2, 1, 4, 3, 3], [1, 1, 1, 1, 1]
    pr.build(arcs, tmp_path / "m", cell_sizes=[2, 4])
    with pr.open(tmp_path / "m") as roads:
        levels = roads.info()["levels"]
    facts = [(one["cells"], one["boundary_vertices"], one["cut_arcs"]) for one in levels]
    assert facts == [(2, 2, 1), (1, 0, 0)]


def test_the_same_input_gives_the_same_bytes(tmp_path, monkeypatch):
    pr.build(grid(70), tmp_path / "a")
    monkeypatch.setattr("os.cpu_count", lambda: 1)
    pr.build(grid(70), tmp_path / "b")
    assert (tmp_path / "a" / "graph").read_bytes() == (tmp_path / "b" / "graph").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [("moscow", 3100), ("NY-rebuilt", 3700)])
def test_cuts_of_real_graphs_are_small(data, tmp_path, name, most):
    graph, positions = (data / "graphs" / f"{name}.{kind}.gz" for kind in ("gr", "co"))
    pr.build(graph, tmp_path / "m", coordinates=positions)
    with pr.open(tmp_path / "m") as roads:
        assert roads.info()["levels"][0]["cut_arcs"] <= 2 * most


def town_with_islands(seed, towns):
    """Return the edges and positions of some towns 100 km apart. Each is a grid of 20 by 20
    vertices 100 m apart, and 30 single edges among them. The numbers of vertices are random."""
    chance, (tail, head, _) = np.random.default_rng(seed), grid(20)
    own = np.r_[np.stack([tail, head], 1) - 1, np.arange(400, 460).reshape(-1, 2)]
    ends = np.concatenate([own + 460 * town for town in range(towns)])
    place = np.stack(np.divmod(np.arange(400), 20), 1) * 100
    place = np.r_[place, np.repeat(chance.integers(0, 1900, (30, 2)), 2, axis=0)]
    place = np.concatenate([place + np.array([100_000 * town, 0]) for town in range(towns)])
    number = chance.permutation(len(place)).astype(np.int32)
    return number[ends].T, place[np.argsort(number)].T.astype(np.int32, order="C")


def widths(cell, x):
    return [np.ptp(x[cell == one]) for one in range(cell.max() + 1)]


@pytest.mark.parametrize("seed", range(3))
def test_islands_stay_with_the_roads_around_them(seed):
    edges, (x, y) = town_with_islands(seed, 4)
    cell, parents = partition(len(x), spooled(*edges), Plane(x, y, 3000), [32, 512], silent)
    assert max(widths(cell, x) + widths(cell, y)) <= 1200
    assert max(widths(parents[0][cell], x)) < 2000
    assert len(parents[0]) < 1.6 * len(x) / 32


def test_distant_islands_share_only_upper_cells_and_those_with_their_neighbours():
    spot = np.random.default_rng(1).permutation(64).astype(np.int32)
    x, y, none = spot % 8 << 14, spot // 8 << 14, np.empty(0, np.int32)
    cell, parents = partition(64, spooled(none, none), Plane(x, y, 3000), [2, 4], silent)
    assert (len(parents[0]), len(parents[1])) == (64, 16)
    assert set(widths(parents[0][cell], x) + widths(parents[0][cell], y)) == {1 << 14}


@pytest.mark.slow
def test_no_cell_of_a_real_map_spans_two_countries(data, tmp_path):
    pr.build([data / "osm" / f"{name}.osm.pbf" for name in ("london", "monaco")], tmp_path / "m")
    stored = GraphFile(Device(), tmp_path / "m" / "graph").file.read("boxes")
    boxes = np.frombuffer(stored, np.int32).reshape(-1, BOX_WORDS)
    boxes = boxes[boxes[:, BELOW] < 0]
    assert max(widths(~boxes[:, BELOW], boxes[:, SOUTH])) < 0.1 * DEGREE


def test_grouping_and_components_equal_numpys_and_scipys():
    one, other = np.random.default_rng(1).integers(0, 300, (2, 200), np.int32)
    order, first = grouped(one, 300)
    assert (order == np.argsort(one, kind="stable")).all()
    assert (np.diff(first) == np.bincount(one, minlength=300)).all()
    label = connected_components(coo_array((np.ones(200), (one, other)), (300, 300)), False)[1]
    assert (components(300, one, other) == np.unique(label, return_index=True)[1][label]).all()


def test_a_narrow_band_still_finds_the_bridges_between_towns(monkeypatch):
    """Sixteen towns lie in a row, so that the first cut is sought in a quarter of the vertices."""
    monkeypatch.setattr("layout.build.partition.LEAST_BAND_CELL", 1)
    monkeypatch.setattr("layout.build.partition.ONE_JOB", 8)
    (tail, head, _), first = grid(10), 100 * np.arange(16)[:, None]
    ends = (np.r_[(own + first).ravel(), first[:-1, 0] + x] for own, x in ((tail, 50), (head, 141)))
    count, edges = edges_of(tuple(ends))
    vertex = np.arange(count, dtype=np.int32)
    plane = Plane(vertex % 10 + vertex // 100 * 10, vertex % 100 // 10)
    cell = partition(count, spooled(*edges), plane, [100], silent).cell
    assert np.count_nonzero(cell[edges[0]] != cell[edges[1]]) == 15
