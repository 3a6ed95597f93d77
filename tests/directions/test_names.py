"""Which changes of name are told, and what a road is called."""

import itertools

import pytest

import pocketroute as pr
from tests.directions.telling import named, told

LINE = "a--------b--------c--------d"


@pytest.mark.parametrize(
    ("one", "other", "is_told"),
    [
        ("Triq il-Marsa", "Triq Il Marsa", False),
        ("Triq Ħal Luqa", "Triq Hal Luqa", False),
        ("Улица Ленина", "улица Ленина", False),
        ("Triq Guiseppe", "Triq Guisepe", False),
        ("Main Street", "Main Street North", False),
        ("North Main Street", "South Main Street", False),
        ("Vjal Sir Paul Boffa", "Vjal Sir Boffa", False),
        ("West Road", "East Road", True),
        ("West 12th Street", "West 13th Street", True),
        ("Avenue A", "Avenue B", True),
        ("中山北路", "中山南路", True),
    ],
)
@pytest.mark.slow_after(2)
def test_a_name_that_sounds_the_same_has_no_step(draw, one, other, is_told):
    route = draw(LINE, named(ab=one, bcd=other)).route("ad")
    assert told(route) == [f"Continue onto {other}"] * is_told


@pytest.mark.parametrize("kind", ["bridge", "tunnel"])
def test_a_bridge_or_a_tunnel_has_no_step(draw, kind):
    ways = named(ab="Old Road", cd="New Road") | {"bc": {"name": "The Crossing", kind: "yes"}}
    assert told(draw(LINE, ways).route("ad", by_id=True)) == ["Continue onto New Road"]


def test_a_square_that_the_street_runs_through_has_no_step(draw):
    assert (
        told(draw(LINE, named(ab="High Street", bc="Market Square", cd="High Street")).route("ad"))
        == []
    )


def test_of_many_new_names_in_a_row_the_longest_are_told(draw):
    letters = "abcdefghijklmnopqr"
    picture = "".join(one + "-" * {"e": 20, "k": 30}.get(one, 5) for one in letters)
    ways = {
        one + other: {"name": f"{one * 3} Street"} for one, other in itertools.pairwise(letters)
    }
    route = draw(picture, ways).route("ar")
    assert told(route) == ["Continue onto eee Street", "Continue onto kkk Street"]
    assert sum(step.distance_m for step in route.steps) == pytest.approx(route.distance_m)


def test_a_road_with_a_common_number_goes_on(draw):
    ways = {"ab": {"ref": "A 5;E 35"}, "bc": {"ref": "A5"}, "cd": {"ref": "7"}}
    route = draw(LINE, ways).route("ad")
    assert told(route) == ["Continue onto route 7"]
    assert route.steps[1].ref == "7"


def test_a_pavement_is_named_after_its_street(draw):
    picture = """
        a-----------b
        p-----------q
                    r

                    s
    """
    pavement = {"highway": "footway", "footway": "sidewalk"}
    drawn = draw(picture, named(ab="Elm Street") | {"pq": pavement, "qrs": pavement})
    route = drawn.route("ps", "foot")
    assert route.steps[0].instruction == "Head east on Elm Street"
    assert drawn.route("sr", "foot").steps[0].name == ""
    given = draw(picture, {"pq": pavement | {"is_sidepath:of:name": "Oak Street"}})
    assert given.route("pq", "foot").steps[0].name == "Oak Street"
    apart = draw(picture, named(ab="Elm Street") | {"pq": {"highway": "footway"}})
    assert apart.route("pq", "foot").steps[0].name == ""


@pytest.mark.slow
def test_no_step_for_a_spelling_in_malta(by_car):
    steps = by_car("malta-2018").route(pr.Point(35.8497, 14.4955), pr.Point(35.9122, 14.5042)).steps
    assert {"Triq D'argens", "Triq D'Argens"} & {step.name for step in steps}
    for step, following in itertools.pairwise(steps):
        assert following.type != "new name" or following.name.lower() != step.name.lower()
