import fcntl
import shutil

import pytest

import pocketroute as pr
from pocketroute.native.loader import cache_folder
from pocketroute.sdk.kernels import object_files
from pocketroute.sdk.targets import SDK_TARGETS
from pocketroute.sdk.write import write_sdk
from tests.sdk.library import Library
from tests.sdk.programs import needs


@pytest.fixture(scope="session")
def sdk(tmp_path_factory):
    """Give the folder of a target's SDK. One worker compiles all targets, while the others wait."""
    pytest.importorskip("numba")
    needs("cc")
    with (cache_folder() / "sdk-tests.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        object_files(SDK_TARGETS)
    folders = {}

    def sdk(name):
        if name not in folders:
            write_sdk(name, folder := tmp_path_factory.mktemp(name))
            folders[name] = folder
        return folders[name]

    return sdk


@pytest.fixture(scope="session")
def library(sdk):
    return Library(sdk("linux-x86_64") / "lib" / "libpocketroute.so")


@pytest.fixture
def path(town, tmp_path):
    """The folder of the demo town."""
    return tmp_path / "town.map"


@pytest.fixture
def opened(library, path):
    with library.open(path) as one:
        yield one


@pytest.fixture(scope="session")
def customized(real_map):
    """Give a real map with the metric `car`, which tests only read."""
    paths = {}

    def customized(name):
        if name not in paths:
            with pr.open(path := real_map(name)) as roads:
                roads.customize("car")
            paths[name] = path
        return paths[name]

    return customized


@pytest.fixture
def malta(customized, tmp_path):
    return shutil.copytree(customized("malta-2018"), tmp_path / "malta.map")
