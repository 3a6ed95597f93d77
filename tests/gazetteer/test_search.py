"""What a text finds, as people type it."""

import json
import random
import subprocess
import sys

import pytest

import pocketroute as pr
from pocketroute.base.places import metres_between
from pocketroute.gazetteer.search.mistakes import is_within
from tests.support.places import Extract

MILL, SCHILLER_5 = "Mill Road (street, Newton)", "Schillerstraße 5 (address, Altdorf)"
# [what comes first] -> texts, with bars between them
FIRST_RESULTS = {
    "12 Mill Road (address, Newton)": (
        "12 Mill Road | Mill Road 12 | 12 Mill Rd, Newton | 12, mill rd newton | "
        "No. 12 Mill Road | Newton Mill Road 12 | 12 Mill Road NW1 4AB | "
        "12 Mill Road, nw14ab | 12 Mill Road, Neustadt | 12 Mlil Road | "
        "12 Mill Raod, Newtno | 12 Mil | \uff11\uff12 Mill Road | "
        "12 Mill Road, Newton, Kent, UK | 12 Mill Road Newton MA 02458 | "
        "Flat 4, 12 Mill Road"
    ),
    "12a Mill Road (address, Newton)": ("12a Mill Road | 12 A Mill Rd | Mill Road 12A"),
    "20-22 Mill Road (address, Newton)": ("20-22 Mill Road"),
    "7 Mill Road (address, Altdorf)": (
        "7 Mill Road | Mill Road 7, 9490 | Mill Road 7, Old Village"
    ),
    "Mill Road (street, Newton)": (
        "99 Mill Road, Newton | 7 Mill Road, Newton | Mill Road Newton | 20 Mill Road, Newton"
    ),
    "Mill Road (street, Altdorf)": ("Mill Road, Altdorf | 12 Mill Road, Altdorf | Mill Road 9490"),
    "89-02 204th Street (address, Queens)": (
        "89-02 204th St | 8902 204 St | 89 02 204th Street, Queens | 89-02 204ht Street | "
        "89-02 204th Street, Newton"
    ),
    "Schillerstraße 5 (address, Altdorf)": (
        "Schillerstr. 5 | schillerstr.5 | Schiller Strasse 5, 9490 Altdorf | Schillerstr5"
    ),
    "Schillerstraße (street, Altdorf)": (
        "Schillerstr. | SCHILLERSTRASSE | Schiller Str. | schillers | Shcillerstrasse | "
        "Schillesrtraße"
    ),
    "Bamberger Straße (street, Altdorf)": ("Bambergerstr. | bambergerstra | Bamberger-Strasse"),
    "Max-Planck-Straße (street, Altdorf)": ("Max-Planck-Str. | maxplanckstrasse | planck max"),
    "Städtle 32 (address, Altdorf)": (
        "Städtle 32 | staedtle 32 | Stadtle 32, FL-9490 Altdorf | Sta\u0308dtle 32"
    ),
    "Northwest Glisan Street (street, Newton)": ("NW Glisan St | north west glisan | glisan"),
    "Saint John's Lane (street, Newton)": ("St Johns Ln | saint john | St. John\u2019s"),
    "St. Mary's Close (street, Newton)": ("Saint Marys Close"),
    "Fifth Avenue (street, Newton)": ("5th Ave"),
    "Rua São João (street, Newton)": (
        "R. São João | joao rua | Rua de São João | Rua São João, Newton, Brasil"
    ),
    "3 bis Place d\u2019Italie (address, Altdorf)": ("3 bis place d'italie | 3bis Pl d Italie"),
    "Place d\u2019Italie (street, Altdorf)": ("italie | place d'it"),
    "旧山手通り (street, Altdorf)": ("山手通り | 山手 | 手 | 旧山手通り Altdorf"),
    "旧山手通り 5 (address, Altdorf)": ("山手通り5 | 旧山手通り5号"),
    "Triq Ħal Għaxaq (street, Altdorf)": ("hal ghax"),
    "Тверская улица (street, Altdorf)": ("тверск | ул. Тверская"),
    "Ερμού (street, Newton)": ("\u0395\u03a1\u039c\u039f\u03a5 | Ermou | Erm"),
    "A 12;E 5 (street, Newton)": ("a 12 newton | A12, Newton | E5 Newton"),
    "Newton (town)": (
        "Newton | new | Neustadt | Newtn | Mewton | Newton, England | Newton Ruritania"
    ),
    "Altdorf (village)": ("old village | Altdrof | alt dorf"),
    "9490 (postcode, Altdorf)": ("9490"),
    "The Old Mill (food, Newton)": "Hotel The Old Mill | The Old Mill, Newton, UK",
    "ハチ公 (sight, Newton)": "はち公",
    "Gorfion (lodging, Newton)": ("Hotel Gorfion | gorfion newton | Restaurant Gorfion | hotel"),
    "Agip (fuel, Newton)": ("agip | fuel newton"),
}


@pytest.mark.parametrize("expected", FIRST_RESULTS, ids=range(len(FIRST_RESULTS)))
def test_the_first_result(roads, expected):
    found = {
        text: [*map(str, roads.search(text)), None][0]
        for text in FIRST_RESULTS[expected].split(" | ")
    }
    assert found == dict.fromkeys(found, expected)


@pytest.mark.parametrize(
    "text",
    [
        *("", "  ..\0", "nowhere", "Xyzzy Road", "Mill Xyzzy", "999th Street"),
        "Schillerstraße, Newton",  # which is on the map, and far from it
        "Nwe",  # too short for a mistake
        "9409",  # nor is there one in a number
    ],
)
def test_what_finds_nothing(roads, text):
    assert roads.search(text) == []


def test_mistakes_are_allowed_only_if_nothing_fits(tmp_path):
    extract = Extract()
    for row, name in enumerate(("Rose Lane", "Rise Lane", "Roes Lane")):
        extract.street(name, 100 * row)
    with pr.open(extract.build(tmp_path)) as roads:
        assert [one.name for one in roads.search("rose lane")] == ["Rose Lane"]
        assert {one.name for one in roads.search("ruse lane")} == {"Rose Lane", "Rise Lane"}


def edits_between(one, other):
    table = [[i + j for j in range(len(other) + 1)] for i in range(len(one) + 1)]
    for i, j in ((i, j) for i in range(len(one)) for j in range(len(other))):
        costs = [table[i][j] + (one[i] != other[j]), table[i][j + 1] + 1, table[i + 1][j] + 1]
        if i and j and one[i] == other[j - 1] and one[i - 1] == other[j]:
            costs.append(table[i - 1][j - 1] + 1)
        table[i + 1][j + 1] = min(costs)
    return table[-1][-1]


def test_mistakes_are_counted_as_by_the_textbook():
    chance = random.Random(1)
    for _ in range(2000):
        one, other = ("".join(chance.choices("abc", k=chance.randrange(6))) for _ in range(2))
        for most in range(3):
            assert is_within(one, other, most) == (edits_between(one, other) <= most), (one, other)


def test_any_one_mistake_in_a_word_is_forgiven(roads):
    word = "glisan"
    wrong = {word[:at] + word[at + 1 :] for at in range(6)}
    wrong |= {word[:at] + "x" + word[at + drop :] for at in range(6) for drop in (0, 1)}
    wrong |= {word[:at] + word[at : at + 2][::-1] + word[at + 2 :] for at in range(5)}
    for text in wrong:
        assert [one.name for one in roads.search(f"{text} street")] == [
            "Northwest Glisan Street"
        ], text


def test_an_unknown_number_gives_the_street_and_then_similar_numbers(roads):
    assert list(map(str, roads.search("22 Mill Road, Newton"))) == [
        MILL,
        "20-22 Mill Road (address, Newton)",
    ]


def test_results_lie_where_they_are_mapped(roads, towns):
    for text, at in (
        ("Städtle 32", (420, 20_250)),
        ("14 Mill Rd", (15, 200)),
        ("Gorfion", (30, 350)),
    ):
        assert metres_between(roads.search(text)[0].point, towns.at(*at)) < 1
    found = roads.search("triq", near=towns.at(700, 20_000))[0]
    assert found.distance_m == round(metres_between(found.point, towns.at(700, 20_000)), 1)
    assert roads.route(towns.at(0, 0), found.point).steps[-1].name == found.name


def test_a_town_comes_before_what_is_named_after_it_even_from_afar(roads, towns):
    for near in (None, towns.at(110, 200), towns.at(-300_000, 0)):
        kinds = [one.kind for one in roads.search("Newton", near=near)]
        assert kinds[0] == "town" and set(kinds[1:]) == {"stop", "street", "shop"}


def test_the_nearer_of_two_namesakes_comes_first(roads, towns):
    for east, locality in (0, "Newton"), (20_000, "Altdorf"):
        assert roads.search("mill road", near=towns.at(0, east))[0].locality == locality


def test_namesakes_are_told_apart_and_one_thing_mapped_twice_comes_once(tmp_path):
    extract = Extract()
    extract.node(0, 0, place="town", name="Newton")
    extract.area(0, 100, half=900, place="town", name="Newton", name_fr="Neuville")
    for north, name in (0, "High Street"), (1000, "Low Street"):
        extract.street(name, north, length=2000)
        for east in (100, 130, 1000, 1900):
            extract.node(north + 20, east, amenity="cafe", name="Costa")
    for east, city in (50_000, "Aston"), (250_000, "Easton"):
        extract.node(0, east, place="city", name=city)
        extract.node(9000, east, place="village", name="Upton")
    with pr.open(extract.build(tmp_path)) as roads:
        assert list(map(str, roads.search("neuville"))) == ["Newton (town)"]
        near = extract.at(0, 0)
        assert [one.locality for one in roads.search("upton", near=near)] == ["", "Easton"]
        localities = [one.locality for one in roads.search("costa", near=near)]
        assert len(set(localities)) == len(localities) == 6
        assert localities[0] == "Newton" and "Newton, Low Street" in localities


@pytest.mark.parametrize(
    ("text", "position"),
    [
        *(
            (text, (47.14, 9.52))
            for text in ("47.14, 9.52", "47.14 9.52", "(47.14,9.52)", "47,14 9,52")
        ),
        *((text, (47.14, 9.52)) for text in ("47,14; 9,52", "geo:47.14,9.52?z=17", "N47.14 E9.52")),
        *(
            (text, (47.14, 9.52))
            for text in ("9.52°E, 47.14°N", "47°08'24\"N 9°31'12\"E", "N 47° 8.4' E 9° 31.2'")
        ),
        *(
            (text, (-33.9, -70.6))
            for text in ("-33.9,-70.6", "33.9 S 70.6 W", "\u221233.9, \u221270.6")
        ),
        *(
            (text, None)
            for text in ("97.1, 9.5", "47.1, 190.5", "47.1 N 9.5 S", "47°61'N 9°0'E", "47 9")
        ),
    ],
)
def test_typed_coordinates(roads, text, position):
    found = [tuple(one.point) for one in roads.search(text) if one.kind == "position"]
    assert found == ([position] if position else [])


def test_any_text_gets_an_answer_or_a_refusal(roads):
    chance = random.Random(1)
    pieces = [
        "mill",
        "road",
        "12",
        "a",
        "str",
        ",",
        " ",
        " ",
        "-",
        "'",
        ".",
        "山",
        "ß",
        "\ud800",
        "\0",
    ]
    pieces += [
        "\N{ARABIC LIGATURE SALLALLAHOU ALAYHE WASALLAM}",
        "²",
        "٣",
        "½",
        "\u0301",
        "😀",
        "%s",
        "(",
    ]
    for _ in range(300):
        text = "".join(chance.choices(pieces, k=chance.choice([2, 5, 60])))[:200]
        text = (
            text
            if chance.random() < 0.8
            else "".join(map(chr, chance.choices(range(0x11_0000), k=9)))
        )
        found = roads.search(text, limit=100)
        assert len({one[:3] for one in found}) == len(found), text
    for text in ("x" * 201, "山" * 1_000_000, b"mill", None):
        with pytest.raises(pr.InputError, match="up to 200 letters"):
            roads.search(text)


def test_names_stay_text(tmp_path, cli):
    extract, name = Extract(), '<b onclick="x">Tom & "Co"</b> \\ =1+1'
    extract.street("Odd\nTab\tStreet", 0)
    extract.node(10, 10, shop="toys", name=name)
    extract.node(10, 200, place="fuel", name="Tank")
    path = extract.build(tmp_path)
    assert json.loads(cli("search", path, "tom", "co", "--json")[1])[0]["name"] == name
    assert "Odd Tab Street (street)" in cli("search", path, "tab")[1]
    assert "Tank (locality)" in cli("search", path, "tank")[1]


def test_the_command(towns_map, cli):
    assert SCHILLER_5 in cli("search", towns_map, "schiller", "str", "5")[1]
    assert "(street, Altdorf, " in cli("search", towns_map, "mill", "--near", "47.0 N 9.3 E")[1]
    assert json.loads(cli("search", towns_map, "altdorf", "--json")[1])[0]["kind"] == "village"
    assert "Städtle 32" in cli("search", towns_map, "st\udcc3\udca4dtle 32")[1]  # an ASCII locale
    assert cli("search", towns_map, "nowhere")[0] == 1
    assert cli("search", towns_map, "x" * 999)[0] == 2


@pytest.mark.slow
def test_real_places(by_car):
    malta, liechtenstein = by_car("malta-2018"), by_car("liechtenstein-2024")
    for near, locality in (pr.Point(35.9, 14.51), "Valletta"), (pr.Point(36.04, 14.24), "Ir-Rabat"):
        assert malta.search("triq ir-repubblika", near=near)[0].locality == locality
    assert malta.search("zebbug", limit=1)[0].name == "Ħaż-Żebbuġ"
    assert str(malta.search("Floriana")[0]) == "Il-Furjana (town)"
    for text, expected in {
        "Städtle 32": "Städtle 32 (address, Vaduz)",
        "Hotel Gorfion": "Hotel Gorfion (lodging, Triesenberg)",
        "Vadus": "Vaduz (town)",
        "Landstr 12 Vadus": "Landstrasse (street, Vaduz)",
    }.items():
        assert str(liechtenstein.search(text)[0]) == expected


@pytest.mark.slow
@pytest.mark.parametrize("case", ["abbreviation", "cjk", "compound", "house-number", "other-names"])
def test_the_reported_cases(data, case):
    check = data.parent / "cases" / "search" / f"search-{case}" / "check.py"
    done = subprocess.run([sys.executable, check], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
