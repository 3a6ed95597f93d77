"""The heights that roads get from a terrain: smoothing, junctions, bridges and tunnels."""

import numpy as np
import pytest

import pocketroute as pr
from pocketroute.importers.elevation.structures import solved
from tests.importers.test_budget import use_small_pieces
from tests.support.osm import OsmWriter
from tests.support.rasters import (
    ORIGIN,
    Landscape,
    eastward,
    imported,
    landscape,
    node_heights,
    northward,
    write_hgt,
)

BRIDGE, TUNNEL = {"bridge": "yes"}, {"tunnel": "yes"}


def noise(east, metres):
    return np.random.default_rng(1).normal(0, metres, east.shape)


def ascent(heights):
    return np.diff(heights).clip(0).sum()


def gorge(east, north):
    """A slope of 2%, with a gorge 80 m deep from north to south."""
    return 500 + east / 50 - 80 * (np.abs(east) < 200)


@pytest.mark.parametrize("highway", ["primary", "path", "steps"])
def test_a_steady_slope_is_kept_to_the_ends_of_a_way(tmp_path, highway):
    way = northward(0, 300, step=10)
    heights = landscape(tmp_path, (way, {"highway": highway})).heights(lambda e, n: 900 + 0.3 * n)
    assert heights(way) == pytest.approx([900 + 0.3 * north for _, north in way], abs=0.7)


def test_noise_goes_and_a_hill_stays_however_a_road_is_cut_up(tmp_path):
    road = eastward(-3000, 3000)

    def terrain(east, north):
        return 300 + 100 * np.exp(-((east / 1000) ** 2)) + noise(east, 4)

    whole = landscape(tmp_path, road).heights(terrain)(road)
    assert whole.max() == pytest.approx(400, abs=5)
    assert 95 < ascent(whole) < 112
    pieces = [road[at : at + 2][:: 1 if at % 3 else -1] for at in range(len(road) - 1)]
    np.random.default_rng(2).shuffle(pieces)
    assert landscape(tmp_path, *pieces).heights(terrain)(road) == pytest.approx(whole, abs=0.11)
    drives = [([(east, 0), (east, 15)], {"highway": "service"}) for east, _ in road[::2]]
    assert landscape(tmp_path, *pieces, *drives).heights(terrain)(road) == pytest.approx(
        whole, abs=1
    )


def test_a_level_road_is_not_tilted_by_the_streets_that_climb_from_it(tmp_path):
    road, streets = eastward(-1000, 1000), [northward(0, 400, east) for east in (0, 100, 200)]
    heights = landscape(tmp_path, road, *streets).heights(lambda e, n: 20 + 0.15 * n.clip(0))
    assert np.ptp(heights(road)) < 0.4
    assert np.ptp(heights(streets[0])) == pytest.approx(60, abs=3)


def test_a_level_city_is_level_on_its_shortest_edges_too(tmp_path):
    city = OsmWriter(ORIGIN)
    city.grid(12, 100)
    crossings = [[(east, 500), (east + 6, 508)] for east in range(0, 1200, 100)]
    for crossing in crossings:
        city.way(crossing, {"highway": "footway"})
    heights = Landscape(city, tmp_path).heights(lambda east, north: 40 + noise(east, 2.5))
    grid = np.array([heights(eastward(0, 1100, north, 100)) for north in range(0, 1200, 100)])
    assert max(np.abs(np.diff(grid, axis=axis)).max() for axis in (0, 1)) < 1
    assert max(np.ptp(heights(crossing)) for crossing in crossings) < 0.15


def test_a_ring_road_has_no_step_where_it_closes(tmp_path):
    turns = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    ring = [(round(400 * np.cos(turn)), round(400 * np.sin(turn))) for turn in turns]
    heights = landscape(tmp_path, [*ring, ring[0]]).heights(lambda e, n: 900 + e / 20 + noise(e, 4))
    assert np.abs(np.diff(heights([*ring, ring[0]]))).max() < 0.07 * 21
    assert np.ptp(heights(ring)) == pytest.approx(40, abs=6)


@pytest.mark.parametrize(
    "tags", [BRIDGE, {"bridge": "viaduct"}, TUNNEL, {"route": "ferry"}, {"highway": "pier"}]
)
def test_a_structure_of_several_ways_runs_straight(tmp_path, tags):
    line = eastward(-400, 400)
    parts = [(line[:12], tags), (line[11:21][::-1], tags), (line[20:], tags)]
    heights = landscape(tmp_path, eastward(-1500, -400), *parts, eastward(400, 1500)).heights(gorge)
    assert heights(line) == pytest.approx(np.linspace(492, 508, len(line)), abs=1)
    assert np.abs(np.diff(heights(line), 2)).max() < 0.11


def test_a_way_that_denies_being_a_bridge_follows_the_ground(tmp_path):
    heights = landscape(tmp_path, (eastward(-900, 900), {"bridge": "no"})).heights(gorge)
    assert heights([(0, 0)]) < 450


def test_steps_ramps_and_dead_ends_do_not_pull_a_bridge_down(tmp_path):
    main, line, spur = {"highway": "primary"}, eastward(-400, 400), northward(-200, 0, 100)
    heights = landscape(
        tmp_path,
        *((way, main) for way in (eastward(-1500, -400), eastward(400, 1500))),
        (line, main | BRIDGE),
        (northward(0, 200), {"highway": "steps"}),
        (northward(0, 600, -100), {"highway": "primary_link"} | BRIDGE),
        northward(600, 1500, -100),
        (spur, BRIDGE),
    ).heights(gorge)
    assert heights(line) == pytest.approx(np.linspace(492, 508, len(line)), abs=1.5)
    assert np.ptp(heights(spur)) == 0
    assert heights([(-100, 600)]) < 430
    assert (np.diff(heights(northward(0, 600, -100))) < 0).all()


def test_a_junction_on_the_ground_between_two_bridges_stays_there(tmp_path):
    ways = eastward(-900, -400), (eastward(-400, 400), BRIDGE), eastward(400, 900)
    assert landscape(tmp_path, *ways, northward(0, 900)).heights(gorge)([(0, 0)]) < 440


def test_a_tunnel_that_meets_no_road_runs_between_its_own_ends(tmp_path):
    line = eastward(-400, 400)
    heights = landscape(tmp_path, (line[:21], TUNNEL), (line[20:], TUNNEL)).heights(gorge)
    assert heights(line) == pytest.approx(np.linspace(492, 508, len(line)), abs=1)


def test_a_ferry_has_heights_over_a_void_but_none_towards_a_port_outside(tmp_path):
    near, far = eastward(0, 20_000, step=2000), northward(0, 80_000, step=8000)
    ferries = ((way, {"route": "ferry"}) for way in (near, far))
    ports = eastward(-200, 0), eastward(20_000, 20_200), northward(80_000, 80_200)
    heights = landscape(tmp_path, *ferries, *ports).heights(
        lambda east, north: np.where((east > 900) & (east < 19_000), np.nan, 3)
    )
    assert (heights(near) == 3).all()
    assert np.isnan(heights(far[1:])).all()


def test_elimination_solves_the_equations_of_any_structure():
    random, count = np.random.default_rng(3), 30
    weight = np.triu(random.random((count, count)) * (random.random((count, count)) < 0.1), 1)
    weight += np.eye(count, k=1)
    weight += weight.T
    neighbours = {one: {x: w for x, w in enumerate(weight[one]) if w} for one in range(3, count)}
    found = solved(neighbours, {0: 10.0, 1: 50.0, 2: -4.0})
    heights = np.array([found[vertex] for vertex in range(count)])
    assert heights[3:] == pytest.approx((weight @ heights / weight.sum(1))[3:])


def test_heights_do_not_depend_on_the_size_of_pieces(tmp_path, monkeypatch):
    city = OsmWriter(ORIGIN)
    city.grid(9, 70)
    for north in range(0, 560, 70):
        city.way([(0, north), (-40, north + 9), (-90, north), (560, north)], TUNNEL)
        city.way([(-90, north), (-90, north + 70)], TUNNEL)
    tile = write_hgt(tmp_path, lambda east, north: gorge(east, north) + noise(east, 9))
    whole = Landscape(city, tmp_path).heights(tile)(city.nodes)
    use_small_pieces(monkeypatch, 16)
    monkeypatch.setattr("pocketroute.importers.elevation.sampling.BLOCK_SHIFT", 2)
    monkeypatch.setattr("pocketroute.importers.elevation.structures.LINKS_AT_ONCE", 1)
    assert (Landscape(city, tmp_path).heights(tile)(city.nodes) == whole).all()


@pytest.mark.slow
def test_a_pass_road_of_andorra_climbs_steadily(data, tmp_path, monkeypatch):
    extract, tile = data / "osm" / "andorra.osm.pbf", data / "elevation" / "N42E001.hgt.zip"
    pr.build(extract, tmp_path / "m")
    with pr.open(tmp_path / "m") as roads:
        roads.customize("car")
        nodes = roads.route(pr.Point(42.5359, 1.5837), pr.Point(42.5403, 1.7197)).nodes
    found = node_heights(imported(extract, tmp_path), tile, tmp_path)
    heights = [found[node] for node in nodes]
    assert heights[-1] - heights[0] == pytest.approx(1133, abs=30)
    assert ascent(heights) <= 1300
    use_small_pieces(monkeypatch, 3000)
    assert node_heights(imported(extract, tmp_path), tile, tmp_path) == found


@pytest.mark.parametrize(
    ("name", "raster", "key"),
    [
        pytest.param("monaco", "N43E007.hgt.zip", "tunnel", marks=pytest.mark.slow),
        pytest.param("portland-central", "portland-ned.tif", "bridge", marks=pytest.mark.heavy),
    ],
)
def test_no_real_tunnel_or_bridge_follows_the_terrain(data, tmp_path, name, raster, key):
    """A way bends only where another joins it, and then by little."""
    from tests.reference.streets import Extract

    extract = Extract(path := data / "osm" / f"{name}.osm.pbf")
    found = node_heights(imported(path, tmp_path), data / "elevation" / raster, tmp_path)
    bends = []
    for nodes, tags in extract.ways.values():
        if tags.get(key, "no") != "no" and all(found.get(node, np.nan) > -500 for node in nodes):
            along = np.cumsum([0, *map(extract.millimetres, nodes, nodes[1:])])
            heights = np.array([found[node] for node in nodes])
            bends.append(np.abs(heights - np.interp(along, along[[0, -1]], heights[[0, -1]])).max())
    assert len(bends) > 100
    assert max(bends) < 3
    assert np.percentile(bends, 90) < 0.3


@pytest.mark.slow_after(2)
@pytest.mark.parametrize("seed", range(12))
def test_any_tangle_of_ways_gets_heights_within_the_terrains(tmp_path, seed):
    """They have loops, parallel edges, edges of no length, and parts outside the raster."""
    random, writer = np.random.default_rng(seed), OsmWriter((51, 10.5))
    kinds = [{"route": "ferry"}, TUNNEL, {}, {"highway": "steps"}, {"highway": "path"} | BRIDGE]
    writer.way([(0, -200), (0.001, -200)], kinds[seed % len(kinds)])
    for _ in range(seed * 3):
        points = random.integers(-3, 2, (random.integers(2, 6), 2)) * 200.0
        points[:, 0] += random.integers(0, 2, len(points)) / 1000
        writer.way([*map(tuple, points.tolist())], kinds[random.integers(len(kinds))])
    tile = write_hgt(tmp_path, lambda e, n: 200 + e / 20 + noise(e, 3), (51, 10.5), (50, 10))
    found = node_heights(Landscape(writer, tmp_path).network, tile, tmp_path)
    assert all(155 < height < 225 for height in found.values() if not np.isnan(height))
    assert not np.isnan(found[1])
