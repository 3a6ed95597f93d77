"""Files that change under the library, that it cannot use, that an app supplies, or are damaged."""

import collections
import ctypes as c
import errno
import random
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from unittest import mock

import numpy as np
import pytest

import pocketroute as pr
from overlay.metric.kinds import KINDS
from tests.fuzz import mangle
from tests.release_one.questions import TOWN
from tests.release_one.storing import extracted
from tests.sdk.library import CANCEL, CLOSE, OPEN, READ, Failure, Files
from tests.sdk.programs import HERE, compiled, needs, run
from tests.sdk.server import END, START, VIA, pairs_in, served
from tests.store.test_damage import damaged, rewrite

pytestmark = pytest.mark.slow


def roads_on_route(town, *places):
    nodes = town.route(pr.Point(*START), pr.Point(*END), "car").nodes
    return [
        (nodes[int(share * len(nodes))], nodes[int(share * len(nodes)) + 1]) for share in places
    ]


def close_roads(town, *places, **options):
    town.update([(*pair, 0) for pair in roads_on_route(town, *places)], "car", **options)


def two_hours_ago():
    return mock.patch("time.time", return_value=time.time() - 7200)


def test_each_change_is_seen(town, path, opened, tmp_path):
    def rebuild():
        pr.build(tmp_path / "town.osm", path, cell_sizes=[4, 16, 64], bbox=(0, 0, 0.0139, 0.0128))

    seen = []
    for change in (
        lambda: None,
        lambda: close_roads(town, 0.5),
        lambda: close_roads(town, 0.3, 0.7),
        lambda: town.clear_overrides("car"),
        lambda: close_roads(town, 0.5),
        lambda: town.customize("car", name="car", settings={"vehicle": {"max_speed_kmh": 20}}),
        rebuild,
    ):
        change()
        seen.append(opened.route(START, END))
        assert seen[-1] == served(town, "route", [START, END])
    assert all(one != other for one, other in pairwise(seen[:-1]))
    next(path.glob("car.*.overlay")).unlink()
    with pytest.raises(Failure, match=r"2: .* has no metric 'car'"):
        opened.route(START, END)


@pytest.mark.parametrize("kind", KINDS)
def test_expired_overrides_are_ignored(town, opened, kind):
    town.customize("car", kind)
    close_roads(town, 0.2, expires="1h")
    lasting = served(town, "route", [START, END])
    with two_hours_ago():
        close_roads(town, 0.4, 0.6, 0.8, expires="1h")
        assert served(town, "route", [START, END]) != lasting
    assert opened.route(START, END) == lasting
    query = "annotations=duration,distance"
    assert opened.table(*[[START, VIA, END]] * 2) == served(town, "table", [START, VIA, END], query)


def test_an_override_expires_while_the_map_is_open(town, opened):
    free = opened.route(START, END)
    close_roads(town, 0.5, expires="4s")
    closed, until = opened.route(START, END), town.overrides("car")[0].expires.timestamp()
    assert closed != free or time.time() >= until
    time.sleep(max(0, until + 0.05 - time.time()))
    assert opened.route(START, END) == free


def test_readers_see_whole_states_while_a_writer_works(town, opened):
    pairs, states = roads_on_route(town, 0.3, 0.7), [opened.route(START, END)]
    town.update([(*pair, 0) for pair in pairs], "car")
    states.append(opened.route(START, END))

    def read():
        seen = set()
        while not writer.done():
            seen.add(states.index(opened.route(START, END)))
        return seen

    def write():
        for _ in range(10):
            town.clear_overrides("car")
            town.update([(*pair, 0) for pair in pairs], "car")
            town.customize("car")

    with ThreadPoolExecutor(4) as pool:
        writer = pool.submit(write)
        readers = [pool.submit(read) for _ in range(3)]
        writer.result()
        assert set().union(*(one.result() for one in readers)) == {0, 1}


def test_a_map_of_release_one_is_refused_until_it_is_upgraded(library, tmp_path):
    path = extracted("town", tmp_path)
    with pytest.raises(Failure, match=f"2: .* format version 1; run `pocketroute upgrade {path}`"):
        library.open(path)
    pr.upgrade(path)
    assert list(path.glob("*.patch"))
    with pr.open(path) as roads, library.open(path) as own:
        ends = roads.route(*TOWN.trips["across the town"], "car").geometry
        assert own.route(ends[0], ends[-1]) == served(roads, "route", [ends[0], ends[-1]])


def test_other_things_are_refused_by_name(library, path, grid_map, tmp_path):
    pr.convert(path, "lmdb", output=tmp_path / "lmdb.map")
    rewrite(path / "graph", lambda payload: payload.__setitem__(8, 3))
    for other, words in (
        (tmp_path / "lmdb.map", "LMDB; run `pocketroute convert .* --store files`"),
        (grid_map, "made from OpenStreetMap"),
        (path, "format version 3"),
        (tmp_path, "is not a map"),
        (path / "graph", "is not a map"),
        (tmp_path / "none", "No such file"),
    ):
        with pytest.raises(Failure, match=f"2: .*{words}"):
            library.open(other)


def test_a_file_under_anothers_name_is_damage(town, path, opened):
    town.customize("foot")
    shutil.copy(next(path.glob("foot.*")), next(path.glob("car.*")))
    with pytest.raises(Failure, match=r"3: .*car.*overlay is damaged: it holds another metric"):
        opened.route(START, END)


def test_an_apps_own_files(library, town, path):
    close_roads(town, 0.5)
    contents, handles, errors = (
        {one.name.encode(): one.read_bytes() for one in path.iterdir()},
        {},
        [],
    )

    def open_file(_, name, file, length):
        if name not in contents:
            return errno.ENOENT
        file[0], length[0] = id(name), len(contents[name])
        handles[id(name)] = name
        return 0

    def read_file(_, file, offset, buffer, length):
        c.memmove(buffer, contents[handles[file]][offset : offset + length], length)
        return errors.pop() if errors else 0

    files = Files(
        open=OPEN(open_file), read=READ(read_file), close=CLOSE(lambda _, x: handles.pop(x))
    )
    with library.open(b"assets", files=c.pointer(files)) as own:
        assert own.nearest(START, 1)["code"] == "Ok"
        errors.append(errno.EIO)
        with pytest.raises(Failure, match=r"4: cannot read assets/.*: Input/output error"):
            own.route(START, END)
        assert own.route(START, END) == served(town, "route", [START, END])
        assert len(handles) == 3
    assert not handles
    with pytest.raises(Failure, match="2: files needs open, read and close"):
        library.open(b"assets", files=c.pointer(Files()))


class MallocInfo(c.Structure):
    _fields_ = tuple(
        (name, c.c_size_t) for name in ["a", "b", "c", "d", "mapped", "f", "g", "in_use", "i", "j"]
    )


def test_memory_stays_within_the_option(library, customized):
    """The allocator's own count is read at every cell that a request loads."""
    info = c.CDLL(None).mallinfo2
    info.restype, memory, peaks = MallocInfo, 3 << 20, [0]

    def allocated():
        return (now := info()).mapped + now.in_use

    def note_peak(_):
        peaks[0] = max(peaks[0], allocated())
        return 0

    path, watch = customized("malta-2018"), CANCEL(note_peak)
    before = allocated()
    with library.open(path, memory=memory) as own:
        for _ in range(2):
            own.route((35.8989, 14.5146), (36.0443, 14.2397), is_cancelled=watch, omit=2 | 4)
        assert memory / 2 < peaks[0] - before < memory + (1 << 18)  # and the answer
        with pytest.raises(Failure, match=r"4: out of memory: .*`memory`"):
            own.route(*[(35.8989, 14.5146), (36.0443, 14.2397)] * 20, pass_vias=1)
        assert own.route(*pairs_in("malta-2018", 1)[0])["code"] == "Ok"


def answers_of(library, path):
    with library.open(path, block_size=512) as own:
        places = START, VIA, END
        return own.route(*places), own.route(END, START, annotations=511), own.table(places, places)


def files_of_routing(path):
    return sorted(file for file in path.iterdir() if file.suffix != ".places")


def test_damage_gives_the_right_answer_or_status_3(library, town, path):
    close_roads(town, 0.3, 0.6)
    right, chance, noticed = answers_of(library, path), np.random.default_rng(0), 0
    files = files_of_routing(path)
    assert len(files) == 3
    for file in (files * 334)[:1000]:
        intact = file.read_bytes()
        file.write_bytes(damaged(np.frombuffer(intact, np.uint8).copy(), chance))
        try:
            assert answers_of(library, path) == right
        except Failure as failure:
            assert str(failure).startswith(f"3: {file} is damaged: ")
            noticed += 1
        file.write_bytes(intact)
    assert noticed > 400


def test_wrong_content_behind_valid_checksums_cannot_crash(library, town, path):
    with two_hours_ago():
        close_roads(town, 0.3, 0.6, expires="1h")
    chance, outcomes = random.Random(0), collections.Counter()

    for file in files_of_routing(path) * 400:
        intact = file.read_bytes()
        rewrite(file, lambda payload: mangle(payload, chance))
        try:
            outcomes[0] += bool(answers_of(library, path))
        except Failure as failure:
            outcomes[failure.status] += 1
        file.write_bytes(intact)
    assert min(outcomes[0], outcomes[3]) > 200


def test_valgrind_finds_nothing(sdk, town, path, tmp_path):
    needs("valgrind")
    with two_hours_ago():
        close_roads(town, 0.3, expires="1h")
        close_roads(town, 0.6)
    broken = shutil.copytree(path, tmp_path / "broken.map")
    with next(broken.glob("*.patch")).open("r+b") as file:
        file.truncate(8192)
    program = compiled(sdk("linux-x86_64"), tmp_path / "exercise", HERE / "exercise.c")
    strict = "--error-exitcode=9", "--leak-check=full", "--errors-for-leak-kinds=all"
    report = run("valgrind", *strict, "--track-fds=yes", program, path, broken).stderr
    assert "All heap blocks were freed" in report
    assert "FILE DESCRIPTORS: 3 open" in report
