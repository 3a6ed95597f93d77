"""Words with more entries than a search reads."""

import random
from itertools import product

import pytest

import pocketroute as pr
from tests.support.places import Extract

pytestmark = pytest.mark.slow

SIDE, SPACING_M = 150, 400
SYLLABLES = ["".join(pair) for pair in product("bdklmnrt", "aeiou")]


def own_name(row, column):
    chance = random.Random(row * SIDE + column)
    return "S" + "".join(chance.choices(SYLLABLES, k=4))


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """22,500 streets, all of them a `Rua de S...`, half in each of two cities."""
    extract = Extract()
    for row, column in product(range(SIDE), repeat=2):
        north, east = row * SPACING_M, column * SPACING_M
        town = "Westhaven" if column < SIDE // 2 else "Rua Eastport"
        extract.house(f"Rua de {own_name(row, column)}", "1", north, east, addr_city=town)
    extract.street("Rua de Westhaven", 0, 50_000)
    extract.node(0, 0, place="city", name="Westhaven")
    extract.node(0, 55_000, place="city", name="Rua Eastport")
    with pr.open(extract.build(tmp_path_factory.mktemp("grid"))) as roads:
        yield extract, roads


def blocks_read(roads, text, **options):
    roads.drop_caches()
    before, found = roads.io.blocks, roads.search(text, **options)
    return found, roads.io.blocks - before


def test_a_rare_word_among_common_ones_is_found_wherever_it_is(grid):
    _, roads = grid
    for row, column in product(range(0, SIDE, 29), repeat=2):
        name, town = own_name(row, column), "westhaven" if column < SIDE // 2 else "rua eastport"
        for text in (f"Rua de {name} 1, {town}", f"r d {name} 1", f"rua de {name[:2]}{name[3:]} 1"):
            found, blocks = blocks_read(roads, text)
            assert f"Rua de {name} 1" in [one.name for one in found] and blocks < 100, text


@pytest.mark.parametrize("text", ["r", "s", "rua", "rua d", "rua de s", "de westhaven s"])
def test_common_words_alone_find_what_is_near(grid, text):
    extract, roads = grid
    for at in (5000, 5000), (52_000, 21_000):
        found, blocks = blocks_read(roads, text, near=extract.at(*at))
        streets = [one for one in found if one.kind == "street" and "Westhaven" not in one.name]
        assert len(found) == 10 and blocks < 100
        assert streets and streets[0].distance_m < 5000


def test_a_city_is_not_lost_among_its_streets(grid):
    _, roads = grid
    for text, name in (
        ("w", "Westhaven"),
        ("westhaven", "Westhaven"),
        ("rua e", "Rua Eastport"),
        ("r", "Rua Eastport"),
    ):
        assert roads.search(text)[0].name == name
    assert roads.search("rua de westhaven")[0].name == "Rua de Westhaven"


def test_a_common_street_is_found_in_a_large_town(tmp_path, monkeypatch):
    """With short chunks, both the street's name and the towns have long lists."""
    monkeypatch.setattr("pocketroute.gazetteer.indexing.dictionary.CHUNK_POSTINGS", 16)
    monkeypatch.setattr("pocketroute.gazetteer.indexing.dictionary.LONGEST_SHORT_LIST", 32)
    extract, towns = (
        Extract(),
        [f"Town{one}{other}" for one, other in product(SYLLABLES[:12], repeat=2)],
    )
    for number, town in enumerate(towns):
        north, east = (5000 * axis for axis in divmod(number, 12))
        extract.street("Hauptstraße", north, east, length=100)
        extract.house("Hauptstraße", "5", north + 10, east, addr_city=town)
        for row in range(1, 100 if number % 12 == 5 else 3):
            extract.house(own_name(number, row), "5", north + 10 * row, east, addr_city=town)
    with pr.open(extract.build(tmp_path)) as roads:
        for town, near in product(towns, (None, extract.at(0, 0))):
            found = roads.search(f"Hauptstr. 5, {town}", near=near, limit=1)
            assert list(map(str, found)) == [f"Hauptstraße 5 (address, {town})"]
