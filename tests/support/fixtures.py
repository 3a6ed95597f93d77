"""Fixtures for every test: maps, the command line and a fresh interpreter."""

import contextlib
import os
import shutil
import subprocess
import sys
import threading

import pytest

import pocketroute as pr
from benchmarks.support.workloads import Workload
from pocketroute.cli.main import main
from pocketroute.cli.town import Town
from tests.support.drawn import SHORTCUT, Drawn
from tests.support.graphs import grid
from tests.support.paths import DATA, ROOT


@pytest.fixture
def draw(tmp_path):
    drawn = []

    def draw(*arguments, **options):
        (folder := tmp_path / str(len(drawn))).mkdir()
        drawn.append(Drawn(folder, *arguments, **options))
        return drawn[-1]

    yield draw
    for one in drawn:
        one.roads.close()


@pytest.fixture
def shortcut(draw):
    """Draw the map `SHORTCUT` with some tags on its short way, or on that way's middle node."""

    def shortcut(tags=None, node=None):
        ways = {"sx": {}, "xmy": tags or {}, "yt": {}, "xpqy": {}}
        return draw(SHORTCUT, ways, {"m": node or {}})

    return shortcut


@pytest.fixture(scope="session")
def real_map(data, tmp_path_factory):
    """Build a real map once, and give each caller a copy of its own, with no metric."""
    built = {}

    def real_map(name, cell_sizes=None):
        if (name, cell_sizes) not in built:
            built[name, cell_sizes] = path = tmp_path_factory.mktemp(name) / "m"
            pr.build(data / "osm" / f"{name}.osm.pbf", path, cell_sizes=cell_sizes)
        return shutil.copytree(built[name, cell_sizes], tmp_path_factory.mktemp(name) / "m")

    return real_map


@pytest.fixture(scope="session")
def built_andorra(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("andorra") / "m"
    pr.build(
        data / "osm" / "andorra.osm.pbf", path, elevation=data / "elevation" / "N42E001.hgt.zip"
    )
    return path


@pytest.fixture
def andorra(built_andorra, tmp_path):
    """Andorra with its heights, and no metric."""
    with pr.open(shutil.copytree(built_andorra, tmp_path / "andorra")) as roads:
        yield roads


@pytest.fixture
def town(tmp_path):
    """The demo town, with the metric `car`."""
    (tmp_path / "town.osm").write_bytes(Town().as_xml())
    pr.build(tmp_path / "town.osm", tmp_path / "town.map", cell_sizes=[8, 32])
    with pr.open(tmp_path / "town.map") as roads:
        roads.customize("car")
        yield roads


@pytest.fixture
def by_car(real_map):
    """Open a real map by its name, and customize the metric `car`."""
    with contextlib.ExitStack() as stack:

        def by_car(name):
            roads = stack.enter_context(pr.open(real_map(name)))
            roads.customize("car")
            return roads

        yield by_car


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("needs the real maps in ../shared/data")
    return DATA


@pytest.fixture
def cli(capsys):
    """Run a command in this process, and give its status, output and messages."""

    def run(*arguments):
        capsys.readouterr()
        return main([str(argument) for argument in arguments]), *capsys.readouterr()

    return run


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file, the same one each time, and give its path."""

    def save(content):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "file"

    return save


@pytest.fixture
def piped(tmp_path):
    """Give the path of a FIFO, through which a thread sends some bytes once."""

    def send(content):
        with contextlib.suppress(BrokenPipeError):
            (tmp_path / "pipe").write_bytes(content)

    def piped(content):
        os.mkfifo(tmp_path / "pipe")
        threading.Thread(target=send, args=[content], daemon=True).start()
        return tmp_path / "pipe"

    return piped


@pytest.fixture
def python():
    """Run code in a fresh interpreter that can import the project."""

    def run(code, *arguments, **options):
        command = [sys.executable, "-c", f"import sys; sys.path.append({str(ROOT)!r})\n{code}"]
        return subprocess.run(
            [*command, *map(str, arguments)], capture_output=True, text=True, **options
        )

    return run


@pytest.fixture
def grid_map(tmp_path):
    """The path of a 40 x 40 grid on three levels, with the metric `weight` and ids 1 to 1600."""
    pr.build(grid(40), tmp_path / "grid.map", cell_sizes=[16, 64, 256])
    with pr.open(tmp_path / "grid.map") as roads:
        roads.customize("weight")
    return tmp_path / "grid.map"


@pytest.fixture(scope="session")
def workload(tmp_path_factory):
    """The demo town with inputs for every long command. Work in a copy of it."""
    (extract := tmp_path_factory.mktemp("extract") / "town.osm").write_bytes(Town().as_xml())
    return Workload(tmp_path_factory.mktemp("workload"), extract, pr.Point(0.0008, 0.0001), 60, 1)


@pytest.fixture(scope="session", autouse=True)
def own_cache_of_indexes(tmp_path_factory):
    """Keep the indexes that are made for maps of release one out of the user's cache."""
    folder = tmp_path_factory.mktemp("indexes")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pocketroute.gazetteer.files.cache_folder", lambda: folder)
        yield
