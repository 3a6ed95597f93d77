"""Maps without node ids, and with positions to a millionth of a degree."""

import json
import random
from datetime import timedelta

import numpy as np
import pytest

import pocketroute as pr
from tests.sdk.server import END, START, served
from tests.support.ends import DEPART, give_times
from tests.support.regions import quarters_around, split_into

FROM, TO = pr.Point(*START), pr.Point(*END)
NEEDS_IDS = "needs OSM node ids, which a compact map does not have"


@pytest.fixture
def compact(town, tmp_path):
    pr.build(tmp_path / "town.osm", tmp_path / "compact", cell_sizes=[8, 32], compact=True)
    with pr.open(tmp_path / "compact") as roads:
        roads.customize("car")
        yield roads


def on_the_way(roads):
    line = np.asarray(roads.route(FROM, TO).geometry)
    return pr.Point(*line[len(line) // 2 :][:2].mean(0).tolist())


def test_routes_between_junctions_cost_the_same(data, real_map, tmp_path):
    pr.build(data / "osm" / "monaco.osm.pbf", tmp_path / "m", compact=True)
    chance = random.Random(1)
    with pr.open(real_map("monaco")) as full, pr.open(tmp_path / "m") as compact:
        for roads in (full, compact):
            roads.customize("car")
        assert compact.info()["compact"]
        assert compact.info()["bytes"] < 0.7 * full.info()["bytes"]
        for _ in range(30):
            places = [
                pr.Point(chance.uniform(43.73, 43.75), chance.uniform(7.415, 7.425)) for _ in "ab"
            ]
            turns = [step.location for step in full.route(*places).steps[1:-1]]
            if len(turns) > 1:
                exact = full.route(turns[0], turns[-1])
                rounded = compact.route(
                    *(
                        pr.Point(*np.floor(np.array(one[:2]) * 1e6 + 0.5001) / 1e6)
                        for one in (turns[0], turns[-1])
                    )
                )
                assert rounded.cost == exact.cost
                assert [one.instruction for one in rounded.steps[1:]] == [
                    one.instruction for one in exact.steps[1:]
                ]
                assert abs(np.asarray(rounded.geometry) - np.asarray(exact.geometry)).max() < 5.1e-7


def test_whatever_needs_ids_says_so(town, compact):
    one, other = town.route(FROM, TO).nodes[:2]
    give_times(compact, "car")
    for call in (
        lambda: compact.route(one, other),
        lambda: compact.table([FROM], [other]),
        lambda: compact.route(FROM, TO).nodes,
        lambda: compact.isochrone(FROM, seconds=60).nodes,
        lambda: compact.update([(one, other, 10)]),
        lambda: compact.route(FROM, TO, penalties={(one, other): 2}),
        lambda: compact.import_times({(one, other): {"06:00": 1}}, zone="UTC", factors=True),
        lambda: list(compact.trees([FROM], DEPART)),
    ):
        with pytest.raises(pr.InputError, match=NEEDS_IDS):
            call()
    assert NEEDS_IDS in served(compact, "route", [START, END], "annotations=nodes")["message"]


def test_the_rest_works(town, compact, cli, tmp_path):
    cost, (route,) = (
        town.cost(FROM, TO),
        served(compact, "route", [START, END], "annotations=true")["routes"],
    )
    assert compact.table([FROM], [TO]).costs[0, 0] == pytest.approx(cost, abs=5)
    assert {"distance", "nodes"} & route["legs"][0]["annotation"].keys() == {"distance"}
    assert served(compact, "nearest", [START], "")["code"] == "Ok"
    assert compact.match(list(compact.route(FROM, TO).geometry)).routes[0].cost == pytest.approx(
        cost, rel=0.01
    )
    assert compact.search("High")[0].name == town.search("High")[0].name
    assert pr.Navigator(compact, FROM, TO).update(FROM).remaining_m > 1000
    places = ["{},{}".format(*one) for one in (START, END)]
    status, out, _ = cli("route", tmp_path / "compact", *places, "--format", "json")
    assert (status, json.loads(out)["nodes"]) == (0, None)
    assert cli("sweep", tmp_path / "compact", "--queries", 3, "-o", tmp_path / "sweep")[0] == 0


def test_a_road_is_closed_by_position_and_stays_so(town, compact, tmp_path):
    point, before = on_the_way(town), compact.cost(FROM, TO)
    for roads in (town, compact):
        roads.close_road(point, expires=timedelta(hours=1))
    closed = compact.cost(FROM, TO)
    assert before < closed == pytest.approx(town.cost(FROM, TO), abs=5)
    listed = compact.overrides()
    compact.customize("car", "clique")
    assert (compact.overrides(), compact.cost(FROM, TO)) == (listed, closed)
    assert compact.clear_overrides(pairs=[one[:2] for one in listed]) == len(listed)
    assert compact.cost(FROM, TO) == before
    compact.update(listed)
    for is_compact in (True, False, True):
        pr.build(
            tmp_path / "town.osm", tmp_path / "compact", cell_sizes=[4, 16], compact=is_compact
        )
        assert compact.cost(FROM, TO) == pytest.approx(closed, abs=5)


def test_regions(compact, tmp_path):
    files = split_into(tmp_path / "compact", tmp_path / "cut", *quarters_around(0.0065, 0.0072))
    pr.add(tmp_path / "map", files.values())
    with pr.open(tmp_path / "map") as roads:
        for one in (roads, compact):
            one.close_road(on_the_way(one))
        assert roads.cost(FROM, TO) == compact.cost(FROM, TO)


def test_a_weighted_graph_is_refused(tmp_path):
    with pytest.raises(pr.InputError, match="'compact' does not apply to a weighted graph"):
        pr.build(([1], [2], [3]), tmp_path / "m", compact=True)
