"""Penalties, classes and areas on street maps, against a search that knows turns."""

import json
import math
import random
from itertools import pairwise

import pytest

import pocketroute as pr
from overlay.metric.kinds import KINDS
from tests.reference.guided import RequestReference, plain_roads
from tests.reference.streets import Extract
from tests.support.areas import returns_to
from tests.support.drawn import SHORTCUT
from tests.support.suites import sampled
from tests.support.towns import random_town

shapely = pytest.importorskip("shapely")


def line_of(extract, road):
    return shapely.LineString([map_point(extract, node) for node in road.nodes])


def map_point(extract, node):
    return tuple(map(math.degrees, extract.position[node][::-1]))


def random_request(reference, chance, share, kind=None, radius=0):
    """Draw penalties and things to avoid, tell the reference, and return them as arguments."""
    extract, asked, shut, barred = reference.extract, {"avoid": []}, {}, set()
    chosen = [road for road in plain_roads(reference) if chance.random() < share]
    factor = {road: chance.choice([1.5, 2, 6, math.inf]) for road in chosen}
    asked["penalties"] = pr.Penalties(
        {reference.roads[road].nodes: factor[road] for road in chosen}
    )
    if kind:
        asked["avoid"].append(kind)
        for road, way in enumerate(reference.way_of):
            if extract.ways[way][1]["highway"] in (kind, f"{kind}_link"):
                shut[road] = "class"
    if radius:
        middle = map_point(extract, chance.choice(sorted(reference.out)))
        area = shapely.Point(middle[0] + radius / 7, middle[1] + radius / 3).buffer(radius, 2)
        asked["avoid"].append(area)
        for number, road in enumerate(reference.roads):
            if area.intersects(line := line_of(extract, road)):
                begins_inside = area.contains(shapely.Point(line.coords[0]))
                shut |= {number: "area"} if begins_inside else {}
                stays_out = begins_inside and not returns_to(area, line)
                barred |= set() if stays_out else {number}
    closed = {road: "closed" for road in chosen if factor[road] == math.inf}
    reference.ask(factor, shut | closed, barred)
    return asked


def check_all(roads, pairs, expected, asked):
    for pair, route in zip(pairs, roads.routes(pairs, **asked), strict=True):
        best = expected[pair[0]].get(pair[1])
        if best is None:
            assert isinstance(route, pr.NoRoute), pair
            continue
        assert (route.cost, route.exact) == (best, True), pair
        near = roads.route(*pair, epsilon=1.2, **asked)
        assert near.lower_bound <= best <= near.cost <= 1.2 * near.lower_bound
        for one in (route, near):
            assert (one.nodes[0], one.nodes[-1]) == pair
            assert sum(step.duration_s for step in one.steps) == pytest.approx(one.duration_s)
            assert math.inf not in map(asked["penalties"].get, pairwise(one.nodes))
        if asked.get("oracle", "lazy") != "lazy":
            check_moves(roads, pair, best, asked)


def check_moves(roads, pair, best, asked):
    first, whole = (roads.route(*pair, moves=count, **asked) for count in (2, 10**6))
    assert first.lower_bound <= best and whole.lower_bound <= best <= whole.cost
    assert (whole.nodes[0], whole.nodes[-1]) == pair and first.nodes[0] == pair[0]
    assert math.inf not in map(asked["penalties"].get, pairwise(first.nodes))
    assert math.inf not in map(asked["penalties"].get, pairwise(whole.nodes))
    first, whole = (roads.route(*pair, moves=n, oracle=asked["oracle"]) for n in (2, 10**6))
    assert whole.exact and whole.cost == roads.cost(*pair)
    assert first.nodes == whole.nodes[: len(first.nodes)]
    assert first.is_prefix == (first.upper_bound is None) == (first.nodes != whole.nodes)


@pytest.mark.parametrize("seed", sampled(range(15), 1, 12))
def test_random_towns(draw, seed):
    chance, profile = random.Random(seed), ("car", "shortest", "bicycle")[seed // 5]
    drawn = draw(*random_town(chance), cell_sizes=[[2, 4, 16], [4, 16], [3]][seed % 3])
    reference = RequestReference(Extract(drawn.folder / "drawn.osm"), profile, "right")
    roads = drawn.roads
    starts, ends = (chance.sample(sorted(reference.out), count) for count in (5, 8))
    roads.customize(profile, list(KINDS)[seed % 5])
    roads.build_oracle("reverse", ends)
    roads.build_oracle("forward")
    for request in [(0.03,), (0.3,), (0, "primary"), (0, None, 3e-4), (0.1, "primary", 2e-4)]:
        asked = random_request(reference, chance, *request)
        expected = {start: reference.costs_from(start) for start in starts}
        for kind in ("lazy", "reverse", "forward"):
            pairs = [(start, end) for start in starts for end in ends]
            check_all(roads, pairs, expected, asked | {"oracle": kind})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "side", "stored", "radius"),
    [("malta-2018", "left", "reverse", 0.01), ("monaco", "right", "forward", 0.001)],
)
def test_real_maps(data, by_car, name, side, stored, radius):
    chance, roads = random.Random(0), by_car(name)
    reference = RequestReference(Extract(data / "osm" / f"{name}.osm.pbf"), "car", side)
    drivable = [
        node for node, out in sorted(reference.out.items()) if any(map(reference.is_open, out))
    ]
    ends = chance.sample(drivable, 12)
    roads.build_oracle(stored, ends if stored == "reverse" else None, "car")
    for request in [(0.002,), (0.12,), (0.01, "primary", radius)]:
        asked = random_request(reference, chance, *request) | {"metric": "car"}
        expected = {start: reference.costs_from(start) for start in chance.sample(drivable, 3)}
        pairs = [(start, end) for start in expected for end in ends]
        for kind in ("lazy", stored):
            check_all(roads, pairs, expected, asked | {"oracle": kind})


@pytest.mark.slow
def test_without_changes_positions_get_the_plain_route(by_car):
    chance, roads = random.Random(0), by_car("malta-2018")
    for _ in range(60):
        a, b, c = (
            pr.Point(chance.uniform(35.87, 35.91), chance.uniform(14.44, 14.49)) for _ in "abc"
        )
        plain, guided = (roads.route(a, c, "car", via=[b], **x) for x in ({}, {"epsilon": 1}))
        assert (guided.cost, guided.exact) == (plain.cost, True)
        assert guided.geometry[0] == plain.geometry[0] and guided.geometry[-1] == plain.geometry[-1]


def test_starts_that_share_an_end_between_junctions_each_arrive_there(town):
    chance = random.Random(0)
    points = [pr.Point(chance.random() / 80, chance.random() / 80) for _ in range(30)]
    pairs = [(start, end) for start in points for end in points[:5]]
    for plain, guided in zip(town.routes(pairs), town.routes(pairs, epsilon=1), strict=True):
        assert guided.totals() == plain.totals()


def test_an_end_leaves_shut_roads_that_are_cut_between_cells(draw):
    ways = {"ab": {}, "bc": {"toll": "yes"}, "cd": {"toll": "yes"}, "ce": {"toll": "yes"}}
    drawn = draw("a---b---c---d\n\n        e", ways, cell_sizes=[2, 4])
    drawn.roads.customize("car")
    for letter in "cde":
        assert (
            letters(drawn.roads.route(drawn.point["a"], drawn.point[letter], avoid="toll")) == "ab"
        )


def box_around(point, size=5e-5):
    return shapely.box(point.lon - size, point.lat - size, point.lon + size, point.lat + size)


def letters(route):
    return "".join(map(chr, route.nodes))


def test_a_toll_booth_is_passed_only_on_the_way_out_of_a_toll_road(draw):
    ways = {"sx": {}, "xm": {}, "my": {}, "yt": {}, "xpqy": {}}
    booth = {"m": {"barrier": "toll_booth"}}
    drawn = draw(SHORTCUT, ways, booth)
    assert drawn.path_of("st") == "sxmyt"
    for places, path in ("st", "sxpqyt"), ("xy", "xpqy"), ("sm", "sxm"), ("mt", "myt"):
        assert letters(drawn.roads.route(*map(ord, places), avoid="toll")) == path
    assert letters(drawn.roads.route(ord("s"), ord("t"), avoid="tunnel")) == "sxmyt"
    drawn = draw("s--m--t", {"sm": {"toll": "yes"}, "mt": {}}, booth)
    drawn.roads.customize("car")
    assert letters(drawn.roads.route(ord("s"), ord("t"), avoid="toll")) == "smt"


def test_tolls_areas_and_ends_among_them(shortcut):
    drawn = shortcut({"toll": "yes"})
    roads, (s, m, t) = drawn.roads, (drawn.point[letter] for letter in "smt")
    roads.customize("car")
    assert letters(roads.route(s, t, avoid="motorway")) == "sxmyt"
    for avoid in ("toll", " Toll", box_around(m), [box_around(m).__geo_interface__, "trunk"]):
        assert letters(roads.route(s, t, avoid=avoid)) == "sxpqyt"
    assert letters(roads.route(m, t, avoid=box_around(m))).endswith("yt")
    assert roads.route(s, m, avoid="toll").geometry[-1] != roads.route(s, m).geometry[-1]
    with pytest.raises(pr.NoRoute, match="avoids or closes"):
        roads.route(s, m, avoid=box_around(m))
    roads.build_oracle("reverse", [m])
    assert letters(roads.route(s, m, avoid="toll", oracle="reverse")) in ("sx", "sxpqy")
    with pytest.warns(UserWarning, match="off the map"):
        roads.route(s, t, avoid=box_around(pr.Point(m.lon, m.lat)))
    with pytest.raises(pr.InputError, match="did you mean 'motorway'"):
        roads.route(s, t, avoid="motorways")


def test_a_penalty_counts_for_its_share_of_a_road(shortcut):
    roads = shortcut().roads
    roads.customize("shortest")
    s, x, m, t = map(ord, "sxmt")
    route = roads.route(s, t, penalties={(x, m): 2})
    assert (route.cost, route.distance_m) == (roads.cost(s, t) + 500, 160)


def test_a_prefix_has_so_many_roads_and_does_not_arrive(shortcut):
    roads = shortcut({"toll": "yes"}).roads
    roads.customize("car")
    found = [roads.route(ord("s"), ord("t"), avoid="toll", prefix=moves) for moves in (1, 2, 3)]
    assert list(map(letters, found)) == ["sx", "sxpqy", "sxpqyt"]
    assert [route.steps[-1].type == "arrive" for route in found] == [False, False, True]
    assert [route.distance_m for route in found] == pytest.approx([30, 290, 320], abs=0.3)


def test_the_command_line(shortcut, cli, tmp_path):
    drawn = shortcut({"toll": "yes"})
    drawn.roads.customize("car")
    s, x, m, t = map(ord, "sxmt")
    around = drawn.roads.route(s, t, avoid="toll").cost
    (area := tmp_path / "a, b.geojson").write_text(shapely.to_geojson(box_around(drawn.point["m"])))
    (penalties := tmp_path / "p.csv").write_text(f"from;to;factor\n{x};{m};closed\n")
    (targets := tmp_path / "t.csv").write_text(f"id\n{t}\n")
    assert cli("oracle", drawn.path, "reverse", "--targets", targets)[0] == 0
    assert "current reverse oracle" in cli("info", drawn.path)[1]
    for flags in (
        ("--avoid", "trunk,toll"),
        ("--avoid", area, "--budget-ms", 60_000),
        ("--penalties", penalties, "--oracle", "reverse"),
    ):
        answer = json.loads(cli("route", drawn.path, s, t, "--format", "json", *flags)[1])
        assert (answer["cost"], answer["lower_bound"], answer["exact"]) == (around, around, True)
    _, out, notes = cli("route", drawn.path, s, drawn.point["t"], "--prefix", 1)
    assert "only the first moves" in out and "was moved" not in notes
    asked = "--moves", 1, "--oracle", "reverse"
    assert "best without the request's costs" in cli("route", drawn.path, s, t, *asked)[1]
    answer = json.loads(cli("route", drawn.path, s, t, "--format", "json", *asked)[1])
    assert (answer["is_prefix"], answer["upper_bound"], answer["exact"]) == (True, None, False)
    (pairs := tmp_path / "pairs.csv").write_text(f"from,to\n{s},{t}\nx,1\n{t},{s}\n{s},{t}\n")
    rows = cli("route", drawn.path, "--pairs", pairs, "--avoid", "toll")[1].splitlines()
    assert rows[0] == "from,to,cost,distance_m,duration_s,exact,lower_bound,error"
    assert [row.split(",")[0] for row in rows[1:]] == [str(s), "x", str(t), str(s)]
    assert rows[1] == rows[4] and rows[1].endswith(f",true,{around},")
    penalties.write_text(f"{x},{m},0.5\n")
    status, _, message = cli("route", drawn.path, s, t, "--penalties", penalties)
    assert status == 2 and "line 1" in message and "customize" in message
