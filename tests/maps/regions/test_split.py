"""`split`: its file of polygons, and the commands."""

import json

import pytest

import pocketroute as pr
from tests.maps.regions.conftest import CENTRE
from tests.release_one.storing import extracted
from tests.sdk.server import END, START
from tests.support.regions import QUARTERS, feature, quarters_around, saved_as, split_into

ALL = feature("all", -1, -1, 1, 1)


def named(name):
    return ALL | {"properties": {"name": name}}


def test_the_commands(quartered, cli, tmp_path):
    regions = saved_as(
        tmp_path / "r.geojson", *quarters_around(*CENTRE), feature("sea", 5, 5, 6, 6)
    )
    status, _, message = cli("split", quartered.whole, "--regions", regions, "-o", tmp_path / "a/b")
    assert status == 0
    assert "no road of the map, and get no file: 'sea'" in message
    files = {file.stem: file for file in (tmp_path / "a/b").iterdir()}
    assert {name: file.read_bytes() for name, file in files.items()} == {
        name: file.read_bytes() for name, file in quartered.files.items()
    }
    status, _, message = cli("add", tmp_path / "m", files["north-east"], files["south-west"])
    assert (status, "now has 2 of 4 regions: south-west, north-east" in message) == (0, True)
    assert cli("remove", tmp_path / "m", "south-west")[0] == 0
    assert (
        "1 of 4 regions: north-east\nnot added: south-west, south-east, north-west"
        in cli("info", tmp_path / "m")[1]
    )
    status, _, message = cli(
        "route", tmp_path / "m", *("{},{}".format(*one) for one in (START, END))
    )
    assert (status, "'south-west', which has not been added" in message) == (2, True)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (ALL["geometry"], 'features, each with polygons and a "name"'),
        ([], "must be GeoJSON features"),
        (
            ALL | {"properties": {"NAME": "x"}},
            "feature 1: it has no property \"name\", only 'NAME'",
        ),
        (named(" "), 'feature 1: its "name" is empty'),
        (named("../x"), "cannot be a file's"),
        (named("a\nb"), "cannot be a file's"),
        (named("é" * 101), "up to 200 bytes"),
        ([named("Côte"), named("CO\u0302TE")], "feature 2: it is called 'CÔTE', like feature 1"),
        (ALL | {"geometry": {"type": "Point", "coordinates": [0, 0]}}, "has a 'Point'"),
        (ALL | {"geometry": None}, "feature 1: an area must be GeoJSON of polygons"),
        (feature("far", 5, 5, 6, 6), "no region has a road of the map; is longitude first?"),
        ([named(str(number)) for number in range(1001)], "up to 1,000 regions"),
    ],
)
def test_a_bad_file_is_refused(quartered, tmp_path, content, words):
    if isinstance(content, list):
        content = {"type": "FeatureCollection", "features": content}
    (tmp_path / "r").write_text(json.dumps(content))
    with pytest.raises(pr.InputError, match=words):
        pr.split(quartered.whole, tmp_path / "r", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_only_a_whole_street_map_is_split(having, grid_map, tmp_path):
    for path, words in (
        (grid_map, "not a weighted graph"),
        (having("south-west"), "of regions already"),
    ):
        with pytest.raises(pr.InputError, match=words):
            pr.split(path, saved_as(tmp_path / "r", ALL), tmp_path / "out")


def test_a_hole_and_an_exclave(quartered, tmp_path):
    hole = feature("enclave", 0.009, 0.009, 1, 1)
    around = feature("land", -2, -2, 2, 2)
    rings = [*around["geometry"]["coordinates"], *hole["geometry"]["coordinates"]]
    far = feature("", 10, 10, 11, 11)["geometry"]["coordinates"]
    around["geometry"] = {"type": "MultiPolygon", "coordinates": [far, rings]}
    files = split_into(quartered.whole, tmp_path, around, hole)
    for present, absent, place in (
        ("land", "enclave", (0.5, 0.5)),
        ("enclave", "land", (10.5, 10.5)),
    ):
        pr.add(tmp_path / present, files[present])
        with pr.open(tmp_path / present) as roads:
            with pytest.raises(pr.InputError, match=f"is in the region '{absent}'"):
                roads.route(pr.Point(*place), pr.Point(*place))
            with pytest.raises(pr.InputError, match="from the nearest road"):
                roads.route(pr.Point(5, 5), pr.Point(5, 5))


def test_a_map_of_release_one_is_split_as_it_is(tmp_path):
    whole = extracted("town", tmp_path)
    files = split_into(whole, tmp_path / "cut", *quarters_around(*CENTRE))
    pr.add(tmp_path / "new", *(files[name] for name in QUARTERS))
    with pr.open(whole) as old, pr.open(tmp_path / "new") as new:
        names = [
            [step.name for step in one.route(pr.Point(*START), pr.Point(*END), "car").steps]
            for one in (old, new)
        ]
        assert names[0] == names[1]
        assert any(names[0])
