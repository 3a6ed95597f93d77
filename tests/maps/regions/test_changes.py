"""`add` and `remove`: what they keep, what they refuse, and that they are atomic."""

import itertools
import os
import shutil

import pytest

import pocketroute as pr
from device_sim.faults import FaultyDevice, PowerLoss
from extmem.parts import PART_NAME
from pocketroute.store.session import session_of
from tests.maps.regions.conftest import CENTRE
from tests.sdk.server import END, START
from tests.support.ends import DEPART, give_times
from tests.support.regions import QUARTERS, quarters_around, split_into
from tests.support.suites import sampled

SW, SE, NW, NE = QUARTERS
IN_SW, IN_NE, IN_SE = pr.Point(*START), pr.Point(*END), pr.Point(0.0008, 0.0138)
NEAR_SW = pr.Point(0.004, 0.004)


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def test_the_files_do_not_depend_on_the_order_and_equal_a_full_customization(
    quartered, having, tmp_path
):
    at_once = contents(having(SW, SE, NE, path=tmp_path / "at once"))
    path = having(NE, NW)
    pr.add(path, quartered.files[SE])
    pr.add(path, quartered.files[SW], quartered.files[SE])
    pr.remove(path, NW)
    assert contents(path) == at_once


def test_only_the_new_cells_and_their_ancestors_are_read(quartered, having):
    """The other regions' parts are unreadable here, but for their directories."""
    path = having(SW, SE, NW)
    with pr.open(path) as roads:
        graph = session_of(roads).snapshots.graph()
        places = [
            (part.path, part.opened().extent("cells"))
            for part in graph.file.parts
            if "cells" in part.opened().header.sections
        ]
        intact = {file: file.read_bytes() for file, _ in places}
    for file, extent in places:
        with file.open("rb+") as out:
            out.seek(extent.offset)
            out.write(bytes(extent.stored_size))
    pr.add(path, quartered.files[NE])
    for file, content in intact.items():
        file.write_bytes(content)
    with pr.open(path) as roads, pr.open(quartered.whole) as whole:
        assert roads.cost(IN_SW, IN_NE) == whole.cost(IN_SW, IN_NE)


def test_metrics_overrides_and_times_are_kept(quartered, having, tmp_path):
    copy = shutil.copytree(quartered.whole, tmp_path / "whole")
    with pr.open(path := having(SW, SE)) as roads, pr.open(copy) as whole:
        for one in (roads, whole):
            one.customize("foot", "clique")
            nodes = one.route(IN_SW, NEAR_SW, "car").nodes
            one.update([(*pair, 3) for pair in itertools.pairwise(nodes)], "car", expires="2h")
            one.close_road(IN_SE, "car")
            give_times(one, "foot")
        before = roads.overrides("car")
        pr.add(path, quartered.files[NE], quartered.files[NW])
        assert roads.overrides("car") == before
        for metric, end in itertools.product(("car", "foot"), (NEAR_SW, IN_NE)):
            assert roads.cost(IN_SW, end, metric) == whole.cost(IN_SW, end, metric)
        timed = [one.route(IN_SW, IN_NE, "foot", depart=DEPART).cost for one in (roads, whole)]
        assert timed[0] == timed[1]
        with pytest.warns(
            UserWarning, match="of 'car' were on roads that the map no longer has.* closed"
        ):
            pr.remove(path, SE)
        assert roads.overrides("car") == [one for one in before if one.value is not None]
        assert roads.cost(IN_SW, NEAR_SW, "car") == whole.cost(IN_SW, NEAR_SW, "car")
        assert roads.info()["regions"] == {"present": [SW, NW, NE], "absent": [SE]}


def test_a_map_without_regions_keeps_its_metrics(quartered, having):
    pr.remove(path := having(SW), SW)
    assert not list(filter(PART_NAME.fullmatch, os.listdir(path)))
    with pr.open(path) as roads:
        with pytest.raises(pr.InputError, match=f"in the region '{SW}'"):
            roads.route(IN_SW, NEAR_SW)
        assert roads.search("High") == []
        roads.customize("foot")
        pr.add(path, quartered.files[SW])
        assert roads.cost(IN_SW, NEAR_SW, "foot") > roads.cost(IN_SW, NEAR_SW, "car")


def test_a_route_outlasts_the_removal_of_its_regions(having):
    with pr.open(path := having(*QUARTERS)) as roads:
        route, nodes = roads.route(IN_SW, IN_NE), roads.route(IN_SW, IN_NE).nodes
        pr.remove(path, QUARTERS)
        roads.drop_caches()
        assert route.nodes == nodes


@pytest.fixture
def newer(quartered, tmp_path):
    pr.build(quartered.extract, tmp_path / "newer", cell_sizes=[8, 32])
    return split_into(tmp_path / "newer", tmp_path / "cut", *quarters_around(*CENTRE))


def test_regions_of_another_build_are_refused_with_the_remedy(quartered, having, newer, cli):
    before = contents(path := having(SW, SE))
    status, _, message = cli("add", path, newer[NE])
    assert status == 2
    assert f"{NE}.region is from another build or split than '{SW}', '{SE}'" in message
    assert "--replace" in message
    with pytest.raises(pr.InputError, match=f"{NE}.region is from another build .*{NW}.region"):
        pr.add(path, quartered.files[NW], newer[NE])
    assert contents(path) == before
    with pr.open(path) as roads:
        roads.close_road(NEAR_SW)
        closed, cost = roads.overrides(), roads.cost(IN_SW, IN_SE)
        assert cli("add", path, "--replace", newer[SW], newer[SE], newer[NE])[0] == 0
        assert (roads.overrides(), roads.cost(IN_SW, IN_SE)) == (closed, cost)
        assert roads.info()["regions"]["absent"] == [NW]


def test_bad_arguments_change_nothing(quartered, having, tmp_path):
    before = contents(path := having(SW))
    pr.pack(quartered.whole, tmp_path / "pack")
    (tmp_path / "short").write_bytes(quartered.files[NE].read_bytes()[:-200])
    (tmp_path / "page").write_text("<html>Not found</html>")
    whole = shutil.copytree(quartered.whole, tmp_path / "whole")
    for call, error, words in [
        (lambda: pr.add(path, tmp_path / "pack"), pr.InputError, "a whole map and no region"),
        (
            lambda: pr.add(path, quartered.files[SE], tmp_path / "short"),
            pr.CorruptMap,
            "download it again",
        ),
        (lambda: pr.add(path, tmp_path / "page"), pr.InputError, "download"),
        (lambda: pr.add(path, tmp_path / "none"), pr.InputError, "none"),
        (lambda: pr.add(tmp_path / "new", tmp_path / "page"), pr.InputError, "download"),
        (lambda: pr.add(path), pr.InputError, "one or more regions"),
        (lambda: pr.add(path, 7), pr.InputError, "one or more regions"),
        (lambda: pr.add(whole, quartered.files[SE]), pr.InputError, "is a whole map"),
        (lambda: pr.remove(whole, SW), pr.InputError, "is a whole map"),
        (lambda: pr.remove(path, SW, NE), pr.InputError, f"'{NE}' has not been added"),
        (lambda: pr.remove(path, "southwest"), pr.InputError, f"did you mean '{SW}'"),
        (lambda: pr.remove(tmp_path / "new", SW), pr.InputError, "does not exist"),
    ]:
        with pytest.raises(error, match=words):
            call()
    assert contents(path) == before
    assert not (tmp_path / "new").exists()


def test_adding_a_region_again_mends_it(quartered, having):
    before = contents(path := having(SW, SE))
    with pr.open(path) as roads:
        lost = session_of(roads).snapshots.graph().file.parts[0].path
    lost.unlink()
    with pytest.raises(pr.CorruptMap, match=f"its part {lost.name} is missing"):
        pr.open(path)
    pr.add(path, quartered.files[SW])
    assert contents(path) == before


@pytest.mark.heavy
def test_a_map_in_lmdb_stays_there(quartered, having):
    pr.convert(path := having(SW), "lmdb-zstd")
    pr.add(path, *(quartered.files[name] for name in (SE, NW, NE)))
    assert not any(content.startswith(b"PKTROUTE") for content in contents(path).values())
    with pr.open(path) as roads, pr.open(quartered.whole) as whole:
        assert roads.cost(IN_SW, IN_NE) == whole.cost(IN_SW, IN_NE)


def outcome(path):
    with pr.open(path) as roads:
        return roads.info()["regions"], roads.overrides(), roads.cost(IN_SW, IN_SE)


@pytest.mark.parametrize("change", sampled(["add", "remove"], "add"))
def test_power_loss_at_every_write_sync_and_rename(quartered, having, tmp_path, change):
    with pr.open(start := having(SW, SE, NW)) as roads:
        roads.close_road(NEAR_SW)

    def work(path, device):
        what = quartered.files[NE] if change == "add" else NW
        getattr(pr, change)(path, what, device=device)

    work(whole := shutil.copytree(start, tmp_path / "whole"), counting := FaultyDevice())
    outcomes, seen = [outcome(start), outcome(whole)], []
    for moment in range(counting.operations):
        device = FaultyDevice(moment)
        device.power_fails_at, device.crash_copy = moment, tmp_path / f"wreck-{moment}"
        with pytest.raises(PowerLoss):
            work(shutil.copytree(start, tmp_path / f"copy-{moment}"), device)
        seen.append(outcomes.index(outcome(device.crash_copy)))
        assert pr.verify(device.crash_copy)
        if seen[-1] == 0 or change == "add":
            work(device.crash_copy, None)
            assert contents(device.crash_copy) == contents(whole)
    assert seen == sorted(seen)
    assert set(seen) == {0, 1}
