"""How the index is stored, and that it goes wherever its map goes."""

import contextlib
import errno
import json
import os
import random
import shutil
import subprocess
import sys

import numpy as np
import pytest

import pocketroute as pr
from extmem.device import Device
from pocketroute.gazetteer.index import overview, rows, varints
from pocketroute.gazetteer.lookup import read_index
from pocketroute.gazetteer.tiles import tile_at
from pocketroute.store.session import session_of
from tests.release_one.storing import extracted, files_in
from tests.support.servers import Files

TEXTS = ("12 Mill Rd", "Städtle 32", "Altdrof", "mill road", "boots")


def answers_of(path, towns):
    with pr.open(path) as roads:
        found = [roads.search(text) for text in TEXTS]
        assert all(found)
        return found, roads.describe(towns.at(10, 210)), roads.nearby(towns.at(0, 0), "fuel", "car")


@pytest.fixture
def copy(towns_map, tmp_path):
    return shutil.copytree(towns_map, tmp_path / "copy.map")


def test_numbers_of_any_size_come_back():
    numbers = np.array(
        [2**62, *(2**bits + step for bits in range(62) for step in (-1, 0))], np.int64
    )
    assert varints.decode(varints.encode(numbers)).tolist() == numbers.tolist()
    steps = varints.differences(values := np.array([[5, -(2**31), 2**31 - 1, 0]], np.int32))
    assert varints.sums(steps).tolist() == values.tolist()


def test_the_index_travels(towns_map, towns, tmp_path):
    expected = answers_of(towns_map, towns)
    pr.pack(towns_map, tmp_path / "pack")
    pr.unpack(tmp_path / "pack", tmp_path / "unpacked")
    pr.convert(towns_map, "lmdb-zstd", tmp_path / "converted")
    pr.publish(towns_map, tmp_path / "www")
    shutil.copytree(towns_map, tmp_path / "plain")
    with contextlib.closing(Files(tmp_path)) as server:
        paths = (
            tmp_path / "unpacked",
            tmp_path / "converted",
            f"{server.url}/www",
            f"{server.url}/plain",
        )
        for path in paths:
            assert answers_of(path, towns) == expected


def test_an_index_in_many_blocks_answers_alike(towns_map, towns, tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "BLOCK_BYTES", 40)
    monkeypatch.setattr("pocketroute.gazetteer.indexing.writer.SAMPLED_FROM", 1)
    with pr.open(path := towns.build(tmp_path, cell_sizes=[4, 16])) as roads:
        roads.customize("car")
    pr.pack(path, tmp_path / "pack")
    pr.unpack(tmp_path / "pack", tmp_path / "unpacked")
    assert answers_of(tmp_path / "unpacked", towns) == answers_of(towns_map, towns)


@pytest.mark.slow
def test_an_index_past_the_file_limit_is_in_parts_that_travel(data, tmp_path):
    def found_in(path):
        with pr.open(path) as roads:
            found = [roads.search(text) for text in ("Floriana", "Triq Sant", "Valetta", "hotel")]
            assert all(found)
            return found, roads.describe(pr.Point(lat=35.8989, lon=14.5146))

    malta, path = data / "osm" / "malta-2018.osm.pbf", tmp_path / "parts"
    pr.build(malta, tmp_path / "whole")
    pr.build(malta, path, file_limit="128K")
    assert max(file.stat().st_size for file in path.iterdir()) <= 128 << 10
    assert next(tmp_path.glob("whole/*.places")).stat().st_size > 256 << 10
    assert pr.verify(path)
    pr.pack(path, tmp_path / "pack")
    pr.unpack(tmp_path / "pack", tmp_path / "unpacked")
    pr.convert(path, "lmdb", tmp_path / "converted")
    pr.publish(path, tmp_path / "www")
    expected = found_in(tmp_path / "whole")
    with contextlib.closing(Files(tmp_path)) as server:
        urls = f"{server.url}/www", f"{server.url}/parts"
        for one in (path, tmp_path / "unpacked", tmp_path / "converted", *urls):
            assert found_in(one) == expected
    for one in (path, tmp_path / "fresh"):
        pr.build(data / "osm" / "monaco.osm.pbf", one, file_limit="128K")
    assert sorted(os.listdir(path)) == sorted(os.listdir(tmp_path / "fresh"))


def test_a_search_writes_nothing_and_needs_no_lmdb(copy, tmp_path):
    before, script = (
        files_in(copy),
        (
            "import sys; sys.modules['lmdb'] = None; import pocketroute as pr;"
            "sys.addaudithook(lambda event, of: event == 'open' and of[2] & 3 and sys.exit(9));"
            "print(pr.open(sys.argv[1]).search('Mill Rd 12')[0])"
        ),
    )
    printed = subprocess.check_output([sys.executable, "-B", "-c", script, copy], text=True)
    assert (printed, files_in(copy)) == ("12 Mill Road (address, Newton)\n", before)


def overview_east_of(roads, towns):
    """Return how far towards Altdorf the overview's roads reach."""
    tile = tile_at(*towns.at(0, 10_000), 8)
    rows = read_index(session_of(roads), lambda view: view.values_under(b"o" + tile.key()))
    _, lon = tile.degrees_at(overview.roads_in(tile, rows)[0][:, ::2].max(), 0)
    return (lon - towns.at(0, 0).lon) / (towns.at(0, 20_000).lon - towns.at(0, 0).lon)


def test_each_region_has_its_own_places(towns_map, towns, tmp_path):
    def feature(name, west, east):
        corners = [
            towns.at(*one)[::-1] for one in ((-999, west), (-999, east), (999, east), (999, west))
        ]
        geometry = {"type": "Polygon", "coordinates": [[*corners, corners[0]]]}
        return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}

    features = [
        feature("west", -500, 5200),
        feature("middle", 4800, 20_030),
        feature("east", 20_030, 21_000),
    ]
    (tmp_path / "r.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    west, middle, east = pr.split(towns_map, tmp_path / "r.json", tmp_path / "regions")
    pr.add(path := tmp_path / "m", west)
    with pr.open(path) as roads:
        assert roads.search("12 Mill Rd")[0].kind == "address" and not roads.search("Städtle")
        assert 0 < overview_east_of(roads, towns) < 0.5
        pr.add(path, east, middle)
        assert answers_of(path, towns) == answers_of(towns_map, towns)
        assert overview_east_of(roads, towns) > 0.99
        pr.remove(path, "west", "middle")
        assert roads.search("Städtle 32")[0].kind == "address" and not roads.search("Gorfion")
        pr.remove(path, "east")
        assert roads.search("Städtle") == [] and roads.describe(towns.at(0, 0)) is None


def test_damage_is_named_and_never_answered_from(copy, towns):
    expected, (path,), chance = answers_of(copy, towns), copy.glob("*.places"), random.Random(1)
    whole, noticed = path.read_bytes(), 0
    filled = [at for at, byte in enumerate(whole) if byte]
    for trial in range(30):
        damaged = bytearray(whole[: chance.randrange(len(whole))] if trial % 6 == 0 else whole)
        if trial % 6:
            damaged[chance.choice(filled)] ^= 1 << trial % 8
        path.unlink()
        path.write_bytes(damaged)
        try:
            assert answers_of(copy, towns) == expected
        except pr.CorruptMap as error:
            noticed += path.name in str(error)
        with pytest.raises(pr.CorruptMap, match=f"{path.name}.*build or copy the map again"):
            pr.verify(copy)
    assert noticed > 15


def test_nonsense_under_sound_checksums_is_damage_too(roads, towns, monkeypatch):
    block, chance, refused = rows.Block, random.Random(1), 0

    def spoilt(content):
        data = bytearray(content)
        for _ in range(4):
            data[chance.randrange(len(data))] = chance.choice([0, 10, 127, 128, 255])
        return block(bytes(data))

    monkeypatch.setattr(rows, "Block", spoilt)
    questions = [lambda text=text: roads.search(text, near=towns.at(0, 0)) for text in TEXTS]
    questions += [
        lambda: roads.describe(towns.at(10, 210)),
        lambda: roads.nearby(towns.at(0, 0), "fuel"),
    ]
    for question in questions * 40:
        roads.drop_caches(keep_blocks=True)
        try:
            question()
        except pr.CorruptMap:
            refused += 1
    assert refused > 20


def test_a_map_without_its_index_routes_and_says_what_is_missing(copy, towns, cli):
    next(copy.glob("*.places")).unlink()
    with pr.open(copy) as roads:
        assert roads.route(towns.at(0, 0), towns.at(0, 300)).cost
    for command in ("search", copy, "mill"), ("verify", copy):
        status, _, message = cli(*command)
        assert status == 3 and ".places is missing; build or copy the map again" in message


def test_a_rebuilt_map_has_only_its_new_index(copy, towns, tmp_path):
    source = towns.write(tmp_path / "new.osm")
    source.write_text(source.read_text("utf-8").replace("Gorfion", "Malbun"), "utf-8")
    with pr.open(copy) as roads:
        assert roads.search("gorfion")
        pr.build(source, copy)
        assert (roads.search("gorfion"), len(roads.search("malbun"))) == ([], 1)
    assert len(list(copy.glob("*.places"))) == 1


@pytest.fixture
def old_map(tmp_path, monkeypatch):
    """A map of release one, and a cache of its own for its index."""
    monkeypatch.setattr("pocketroute.gazetteer.files.cache_folder", lambda: tmp_path / "cache")
    return extracted("town", tmp_path)


def first_of(path):
    with pr.open(path) as roads:
        return roads.search("12 Mapel Ave")[0].name


def test_an_old_map_gets_its_index_in_the_cache_and_again_if_that_is_damaged(old_map, tmp_path):
    before = files_in(old_map)
    assert first_of(old_map) == "Maple Avenue"
    (path,) = (tmp_path / "cache").iterdir()
    whole = path.read_bytes()
    for damaged in (b"", whole[:4096] + bytes(600) + whole[4696:]):
        path.write_bytes(damaged)
        assert first_of(old_map) == "Maple Avenue"
    assert (path.read_bytes(), files_in(old_map)) == (whole, before)


def test_without_a_cache_it_goes_into_the_folder_as_by_an_upgrade(old_map, tmp_path, monkeypatch):
    pr.upgrade(upgraded := shutil.copytree(old_map, tmp_path / "upgraded"))
    monkeypatch.setattr(os, "access", lambda path, mode: path != tmp_path / "cache")
    assert first_of(old_map) == first_of(upgraded) == "Maple Avenue"
    (one,), (other,) = (path.glob("*.places") for path in (old_map, upgraded))
    assert one.read_bytes() == other.read_bytes() and not any((tmp_path / "cache").iterdir())


def test_making_it_on_a_full_disk_is_a_storage_failure(old_map, tmp_path, monkeypatch, cli):
    def fail(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Device, "write", fail)
    status, _, message = cli("search", old_map, "maple")
    assert (status, list((tmp_path / "cache").iterdir())) == (4, [])
    assert message.endswith("No space left on device\n")
