"""`upgrade` rewrites the maps that release one stored, and they answer as before."""

import threading

import pytest

import pocketroute as pr
from extmem.blockfile import BlockFile
from extmem.device import Device
from layout.facts import GraphFacts
from overlay.metric.facts import CYCLING, DRIVING, OverlayFacts
from tests.release_one import questions, storing
from tests.release_one.questions import EVERYWHERE, IN_A_FOLDER, OVER_HTTP, SUBJECTS
from tests.release_one.storing import extracted, files_in
from tests.release_one.test_stored import check_answers


def version_of(path):
    with pr.open(path) as roads:
        return roads.info()["format_version"]


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("name", SUBJECTS)
def test_an_upgraded_map_keeps_all_that_was_made_for_it(name, tmp_path, cli):
    before = files_in(path := extracted(name, tmp_path))
    assert version_of(path) == 1
    assert "now has format version 2" in cli("upgrade", path)[2]
    after = files_in(path)
    changed = {file.rpartition(".")[2] for file in before.keys() ^ after.keys()}
    assert changed == ({"index", "places"} if name == "town" else set())
    rewritten = {file for file in before.keys() & after.keys() if before[file] != after[file]}
    assert rewritten == {file for file in after if file == "graph" or file.endswith(".overlay")}
    assert all(len(before[file]) != len(after[file]) for file in rewritten)
    assert version_of(path) == 2 and pr.verify(path)
    check_answers(path, name, IN_A_FOLDER)
    assert pr.upgrade(path) is False and files_in(path) == after


@pytest.mark.parametrize("store", storing.LMDB_STORES)
def test_an_upgraded_map_stays_in_its_store(store, tmp_path):
    pr.upgrade(path := extracted("town", tmp_path, store))
    with pr.open(path) as roads:
        assert (roads.info()["store"], roads.info()["format_version"]) == (store, 2)
    check_answers(path, "town", EVERYWHERE)


def test_an_open_map_and_its_routes_outlast_the_upgrade(tmp_path):
    ends = questions.TOWN.trips["across the town"]
    with pr.open(path := extracted("town", tmp_path)) as roads:
        earlier = roads.route(*ends, "car")
        pr.upgrade(path)
        assert roads.route(*ends, "car").steps == earlier.steps
        assert roads.info()["format_version"] == 2 and any(step.name for step in earlier.steps)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the published map leaves out the landmarks")
def test_an_upgraded_map_is_published_over_the_old(files, tmp_path):
    pr.publish(path := extracted("town", tmp_path), tmp_path / "www")
    with pr.open(url := f"{files.url}/www") as roads:
        steps = roads.route(*questions.TOWN.trips["across the town"], "car").steps
        pr.upgrade(path)
        pr.publish(path, tmp_path / "www")
        assert roads.route(*questions.TOWN.trips["across the town"], "car").steps == steps
        assert roads.info()["format_version"] == 2
    check_answers(url, "town", OVER_HTTP)


def test_a_cancelled_upgrade_leaves_a_whole_map_and_goes_on_later(tmp_path):
    names, cancel = set(files_in(path := extracted("town", tmp_path))), threading.Event()
    with pytest.raises(pr.Cancelled):
        pr.upgrade(path, progress=lambda what, *_: "graph" in what and cancel.set(), cancel=cancel)
    assert (version_of(path), set(files_in(path))) == (1, names)
    check_answers(path, "town", EVERYWHERE)
    assert pr.upgrade(path) and version_of(path) == 2


def test_damage_is_not_carried_over_under_a_new_checksum(tmp_path):
    graph = extracted("town", tmp_path) / "graph"
    content = bytearray(graph.read_bytes())
    content[BlockFile(Device(), graph, "graph").extent("shapes").offset] ^= 1
    graph.write_bytes(content)
    with pytest.raises(pr.CorruptMap, match="section 'shapes'"):
        pr.upgrade(graph.parent)
    assert graph.read_bytes() == content


def test_built_and_upgraded_maps_state_their_facts(draw, tmp_path):
    drawn = draw("a----b", "ab", driving_side="left")
    drawn.roads.customize("bicycle")
    pr.upgrade(upgraded := extracted("town", tmp_path))
    for path, metric, mode in ((drawn.path, "bicycle", CYCLING), (upgraded, "car", DRIVING)):
        graph = BlockFile(Device(), path / "graph", "graph")
        meta, facts = graph.read_json("meta"), GraphFacts.from_bytes(graph.read("facts"))
        assert (facts.level_count, facts.has_streets) == (len(meta["levels"]), True)
        assert facts.drives_left == (meta["streets"]["driving_side"] == "left")
        stated = BlockFile(Device(), next(path.glob(f"{metric}.*.overlay")), "overlay").read(
            "facts"
        )
        assert (stated[:16], OverlayFacts.from_bytes(stated).mode) == (graph.header.id, mode)
