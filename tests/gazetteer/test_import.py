"""What the index takes from an extract."""

import pytest

import pocketroute as pr
from pocketroute.base.places import metres_between
from pocketroute.importers.osm.interpolation import numbers_between
from tests.importers.test_budget import use_small_pieces
from tests.support.places import Extract, two_towns


def summary_of(roads):
    return roads.info()["openstreetmap"]["summary"]


def check_found(roads, extract, expected):
    for text, (shown, at) in expected.items():
        found = roads.search(text)[0]
        assert str(found) == shown, text
        assert metres_between(found.point, extract.at(*at)) < 1.5, text


@pytest.mark.parametrize("origin", [(47, 9), (-16.8, 179.999), (78.2, -15.6)])
def test_every_form_of_address(tmp_path, origin):
    extract = Extract(origin)
    road = extract.street("High Street", 0)
    extract.area(20, 100, building="yes", addr_street="High Street", addr_housenumber="1")
    extract.house("High Street", "3; 5,7", 20, 150)
    extract.house("High Street", "Rose Cottage", 20, 180)
    extract.house("Unmapped Walk", "2", 300, 0)
    extract.node(500, 0, addr_place="Lhota", addr_housenumber="17", addr_city="Brno")
    extract.node(600, 0, addr_quarter="神南", addr_block_number="4", addr_housenumber="9")
    outer, inner = extract.area(60, 300, half=20), extract.area(60, 310, half=3)
    members = [("way", outer, "outer"), ("way", inner, "inner")]
    extract.relation(members, type="multipolygon", addr_street="High Street", addr_housenumber="9")
    houses = (
        extract.node(-20, 0, addr_housenumber="10"),
        extract.area(-20, 50, addr_housenumber="12"),
    )
    members = [("way", road, "street"), ("node", houses[0], "house"), ("way", houses[1], "house")]
    extract.relation(members, type="associatedStreet", name="High Street")
    extract.node(900, 0, addr_housenumber="99")
    extract.way(12345678, 12345679, addr_street="High Street", addr_housenumber="98")
    with pr.open(extract.build(tmp_path)) as roads:
        numbered = {"1": (20, 100), "5": (20, 150), "7": (20, 150), "9": (60, 300)}
        numbered |= {"10": (-20, 0), "12": (-20, 50)}
        expected = {
            f"High St {n}": (f"{n} High Street (address)", at) for n, at in numbered.items()
        }
        expected |= {
            "Rose Cottage, High St": ("Rose Cottage (building)", (20, 180)),
            "Unmapped Walk": ("Unmapped Walk (street)", (300, 0)),
            "Lhota 17, Brno": ("Lhota 17 (address, Brno)", (500, 0)),
            "神南4-9": ("神南 4-9 (address)", (600, 0)),
        }
        check_found(roads, extract, expected)
        assert roads.search("Lhota") == []
        assert summary_of(roads)["dropped"] == {
            "house numbers without a street": 1,
            "places whose nodes the data lacks": 1,
        }


def test_an_interpolation_numbers_the_houses_along_its_way(tmp_path):
    extract = Extract()
    extract.street("High Street", 0)
    ends = [extract.house("High Street", n, 20, east) for n, east in (("1", 0), ("7", 90))]
    last = extract.house("High Street", "11", 70, 140)
    extract.way(*ends, (70, 90), last, addr_interpolation="odd")
    extract.way(ends[0], extract.house("High Street", "4", 0, 300), addr_interpolation="even")
    with pr.open(extract.build(tmp_path)) as roads:
        numbered = {3: (20, 30), 5: (20, 60), 7: (20, 90), 9: (70, 90)}
        check_found(
            roads,
            extract,
            {f"{n} High St": (f"{n} High Street (address)", at) for n, at in numbered.items()},
        )
        assert roads.search("2 High St")[0].kind == "street"
        assert summary_of(roads)["dropped"] == {"address interpolations whose ends do not fit": 1}
        assert summary_of(roads)["kept"]["addresses"] == 7


@pytest.mark.parametrize(
    ("first", "last", "rule", "numbers"),
    [
        ("1", "4", "all", "2 3"),
        ("10", "4", "even", "8 6"),
        ("2", "14", "4", "6 10"),
        ("89-02", "89-10", "even", "89-04 89-06 89-08"),
        ("7", "7c", "alphabetic", "7a 7b"),
        ("7B", "7D", "alphabetic", "7C"),
        ("3", "3", "all", ""),
        *(
            (*ends, None)
            for ends in (
                ("1", "4", "odd"),
                ("1", "9", "0"),
                ("1", "99999", "all"),
                ("1a", "5", "odd"),
            )
        ),
    ],
)
def test_the_numbers_between_two(first, last, rule, numbers):
    found = numbers_between(first, last, rule)
    assert (found if found is None else " ".join(number for number, _ in found)) == numbers


def test_points_of_interest_get_their_categories(tmp_path):
    extract, kinds = Extract(), {}
    extract.street("High Street", 0)
    for number, (kind, tags) in enumerate(
        [
            ("charging", {"amenity": "charging_station"}),
            ("parking", {"amenity": "parking"}),
            ("other", {"amenity": "parking", "access": "private"}),
            ("food", {"amenity": "cafe;bar", "building": "yes"}),
            ("lodging", {"tourism": "camp_site"}),
            ("shop", {"shop": "anything"}),
            ("health", {"healthcare": "midwife"}),
            ("station", {"railway": "halt"}),
            ("drinking_water", {"amenity": "drinking_water"}),
            ("peak", {"natural": "peak"}),
            ("building", {"building": "yes", "shop": "vacant"}),
            (None, {"tourism": "information", "information": "guidepost"}),
            (None, {"disused:amenity": "pub"}),
        ]
    ):
        name = f"Name{chr(97 + number)}"
        (extract.area if number % 2 else extract.node)(50, 40 * number, name=name, **tags)
        kinds[name] = kind
    extract.way((0, 0), (-50, 0), man_made="pier", amenity="ferry_terminal", name="Quay")
    extract.node(99, 0, amenity="bench")
    extract.node(99, 9, amenity="parking", access="private")
    with pr.open(extract.build(tmp_path)) as roads:
        found = {one.name: one.kind for one in roads.search("name", limit=100)}
        assert found == {name: kind for name, kind in kinds.items() if kind}
        assert {one.kind for one in roads.search("quay")} == {"street", "station"}
        assert summary_of(roads)["kept"]["points of interest"] == len(found) + 1


def test_a_street_is_found_with_its_postal_town_and_with_the_one_nearby(tmp_path):
    extract = Extract()
    extract.street("Long Road", 0, length=6000)
    extract.node(100, 0, place="village", name="Westby")
    extract.node(100, 6000, place="village", name="Easton")
    for east in range(600, 5900, 500):
        extract.house(
            "Long Road", str(east), 10, east, addr_city="Farpost" if east < 3000 else "Easton"
        )
    for east, town in (100, "Farpost"), (5900, "Easton"):
        extract.house("Long Road", "1", 10, east, addr_city=town)
    with pr.open(extract.build(tmp_path)) as roads:
        expected = {
            "Easton": ("Easton", 5900),
            "Farpost": ("Farpost", 100),
            "Westby": ("Farpost", 100),
        }
        check_found(
            roads,
            extract,
            {
                f"1 Long Road, {town}": (f"1 Long Road (address, {shown})", (10, east))
                for town, (shown, east) in expected.items()
            },
        )


def test_without_places_there_are_still_streets_and_towns(towns, tmp_path, cli):
    source = towns.write(tmp_path / "towns.osm")
    assert cli("build", source, "-o", tmp_path / "m", "--no-places")[0] == 0
    with pr.open(tmp_path / "m") as roads:
        assert str(roads.search("12 Mill Road, Neustadt")[0]) == "Mill Road (street, Newton)"
        assert roads.search("Ermou") and not roads.search("Gorfion") and not roads.search("9490")
        assert roads.describe(towns.at(15, 100)).name == "Mill Road"
        roads.customize("car")
        with pytest.raises(pr.InputError, match=r"no points of interest.*--no-places"):
            roads.nearby(towns.at(0, 0), "fuel")


def test_a_bounding_box_clips_places_too(towns, tmp_path):
    (south, west), (north, east) = towns.at(-500, -500), towns.at(2000, 2000)
    with pr.open(towns.build(tmp_path, bbox=(west, south, east, north))) as roads:
        assert roads.search("Gorfion") and not roads.search("Städtle") and not roads.search("Agip")


def test_of_a_place_in_two_extracts_the_newest_counts(tmp_path):
    extract = Extract()
    extract.street("High Street", 0)
    extract.node(10, 0, shop="toys", name="Older")
    extract.area(30, 0, shop="toys", name="Older Hall")
    old = extract.write(tmp_path / "old.osm")
    new = tmp_path / "new.osm"
    new.write_text(old.read_text().replace('version="1"', 'version="2"').replace("Older", "Newer"))
    pr.build([new, old], tmp_path / "m")
    with pr.open(tmp_path / "m") as roads:
        assert sorted(one.name for one in roads.search("toys")) == ["Newer", "Newer Hall"]


def test_the_index_does_not_depend_on_the_size_of_pieces(towns_map, tmp_path, monkeypatch):
    use_small_pieces(monkeypatch, 3)
    for name in ("sorting.RUN_BYTES", "sorting.PIECE_BYTES", "dictionary.BYTES_AT_ONCE"):
        monkeypatch.setattr(f"pocketroute.gazetteer.indexing.{name}", 500)
    monkeypatch.setattr("pocketroute.gazetteer.indexing.dictionary.ENTRIES_AT_ONCE", 5)
    (one,), (other,) = (path.glob("*.places") for path in (towns_map, two_towns().build(tmp_path)))
    assert one.read_bytes() == other.read_bytes()
