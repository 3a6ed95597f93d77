"""`describe`, `nearby`, and routes between names."""

import json
import random

import numpy as np
import pytest

import pocketroute as pr
from pocketroute.base.places import metres_between
from tests.support.places import Extract


@pytest.mark.parametrize(
    ("at", "expected", "metres"),
    [
        ((0, 125), "12a Mill Road (address, Newton)", 16),
        ((100, 200), "14 Mill Road (address, Newton)", 85),  # although it is on another street
        ((420, 20_250), "Städtle 32 (address, Altdorf)", 0),
        ((705, 20_030), "Triq Ħal Għaxaq (street, Altdorf)", 5),
        ((650, 0), "Rua São João (street, Newton)", 50),  # the road that it is on has no name
        ((1900, 250), "Ερμού (street, Newton)", 1100),
        ((5000, 0), "None", None),
    ],
)
def test_describe(roads, towns, at, expected, metres):
    found = roads.describe(towns.at(*at))
    assert str(found) in (expected, expected.replace("Rua São João", "St. Mary's Close"))
    assert (found and found.distance_m) == pytest.approx(metres, abs=1.2)


@pytest.mark.parametrize("origin", [(47, 9), (-16.8, 179.99), (80, 0)])
def test_describe_gives_the_nearest_of_all_houses(tmp_path, origin):
    extract, chance = Extract(origin), random.Random(1)
    extract.street("", 0)
    houses = {
        f"Weg{chr(97 + n % 9)} {n}": (chance.uniform(0, 3000), chance.uniform(0, 3000))
        for n in range(300)
    }
    for name, at in houses.items():
        extract.house(*name.split(), *at)
    with pr.open(extract.build(tmp_path)) as roads:
        for _ in range(40):
            point = extract.at(chance.uniform(-500, 3500), chance.uniform(-500, 3500))
            least = min(metres_between(point, extract.at(*at)) for at in houses.values())
            assert (
                metres_between(point, extract.at(*houses[roads.describe(point).name])) < least + 2
            )


def test_describe_takes_only_a_position(roads):
    for wrong in ((47, 9), "Newton", 5, pr.Point(91, 0)):
        with pytest.raises(pr.InputError):
            roads.describe(wrong)


def test_nearby_lists_routes_by_their_cost(roads, towns):
    start = towns.at(0, 20_100)
    found = roads.nearby(start, "fuel", metric="car", limit=5)
    assert [(one.name, one.kind) for one in found] == [("Fuel", "fuel"), ("Agip", "fuel")]
    for one in found:
        route = roads.route(start, one)
        assert (one.cost, one.duration_s, one.distance_m) == pytest.approx(
            (route.cost, route.duration_s, route.distance_m), abs=0.2
        )
    assert roads.nearby("Altdorf", "Petrol", limit=1)[0].name == "Fuel"


def test_a_category_or_a_type_within_it(roads, towns):
    def names(category):
        return [(one.name, one.locality) for one in roads.nearby(towns.at(0, 0), category)]

    assert names("pharmacy") == [("Boots", "Newton"), ("Boots", "Newton, Ερμού")]
    assert len(names("health")) == 3 and names("Hotels") == names("lodging") != []
    assert names("drinking water") == names("peaks") == []
    for wrong in ("fule", "", None):
        with pytest.raises(pr.InputError, match=r"no category.*choose from fuel, charging"):
            names(wrong)


@pytest.mark.parametrize("seed", [1, 2, pytest.param(3, marks=pytest.mark.slow)])
def test_nearby_equals_a_table_to_every_candidate(tmp_path, seed):
    """The streets are a maze with a motorway, so that the nearest is seldom the quickest."""
    extract, chance, step = Extract((47, 9 if seed == 1 else 179.9)), random.Random(seed), 1500
    for north, east in ((n * step, e * step) for n in range(12) for e in range(12)):
        for other in (north + step, east), (north, east + step):
            kind = (
                "trunk"
                if north == other[0] == 6 * step
                else chance.choice(["residential", "service", "footway", ""])
            )
            if kind:
                extract.way(
                    (north, east),
                    other,
                    highway=kind,
                    oneway="yes" if chance.random() < 0.1 else "no",
                )
    places = [(chance.uniform(-3000, 21_000), chance.uniform(-3000, 21_000)) for _ in range(300)]
    for at in places:
        extract.node(*at, amenity="fuel")
    with pr.open(extract.build(tmp_path, cell_sizes=[8, 32])) as roads:
        roads.customize("car")
        for _ in range(6):
            start, costs = extract.at(chance.randrange(12) * step, chance.randrange(12) * step), []
            for at in places:
                try:
                    costs.append(roads.table([start], [extract.at(*at)]).costs[0, 0])
                except pr.Error:  # no road is near
                    continue
            costs = [cost for cost in sorted(costs) if cost < np.inf]
            for limit in (1, 5, 40) if costs else ():
                assert [one.cost for one in roads.nearby(start, "fuel", limit=limit)] == costs[
                    :limit
                ]


def test_a_route_between_names_says_what_it_took_them_for(roads, towns):
    route = roads.route("Städtle 32", "Gorfion", via=["Mill Road"])
    assert {text: str(found) for text, found in route.named.items()} == {
        "Städtle 32": "Städtle 32 (address, Altdorf)",
        "Mill Road": "Mill Road (street, Altdorf)",
        "Gorfion": "Gorfion (lodging, Newton)",
    }
    start, via, end = (found.point for found in route.named.values())
    plain = roads.route(start, end, via=[via])
    assert (plain.cost, plain.named) == (route.cost, {})
    assert roads.route("Mill Road", towns.at(0, 0)).named["Mill Road"].locality == "Newton"


def test_a_route_does_not_guess_the_rest_of_a_name(roads):
    with pytest.raises(pr.InputError, match=r"called 'Gorf'; did you mean Gorfion \(lodging"):
        roads.route("Newton", "Gorf")
    with pytest.raises(pr.InputError, match=r"nothing on the map is called 'Nowhere'$"):
        roads.route("Nowhere", "Newton")
    with pytest.raises(pr.InputError, match="a place is an id or a"):
        roads.route("12", "Newton")


def test_the_commands(towns_map, towns, cli):
    status, printed, messages = cli("route", towns_map, "Mill Road 12", "Altdorf")
    assert status == 0 and "Mill Road" in printed
    assert "took 'Mill Road 12' for 12 Mill Road (address, Newton) at 47.0001" in messages
    assert cli("route", towns_map, "Nowhere", "Altdorf")[0] == 2
    printed = cli("nearby", towns_map, "Newton", "fuel", "--limit", "1")[1]
    assert "Agip (fuel, Newton, 5." in printed and printed.endswith(" min)\n")
    listed = json.loads(cli("nearby", towns_map, towns.at(0, 0), "fuel", "--json")[1])
    assert listed[0]["duration_s"] < listed[1]["duration_s"]
    assert cli("nearby", towns_map, "Newton", "drinking", "water")[0] == 1
    assert cli("nearby", towns_map, "Newton", "fule")[0] == 2
    assert "14 Mill Road (address, Newton, " in cli("describe", towns_map, towns.at(0, 200))[1]
    assert (cli("describe", towns_map, "0.5,0.5")[0], cli("describe", towns_map, "Newton")[0]) == (
        1,
        2,
    )
