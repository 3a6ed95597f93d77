import pytest

import pocketroute as pr
from tests.support.places import two_towns


@pytest.fixture(scope="session")
def towns():
    return two_towns()


@pytest.fixture(scope="session")
def towns_map(towns, tmp_path_factory):
    """The path of their map, with the metric `car`. A test that changes it takes a copy."""
    with pr.open(
        path := towns.build(tmp_path_factory.mktemp("towns"), cell_sizes=[4, 16])
    ) as roads:
        roads.customize("car")
    return path


@pytest.fixture
def roads(towns_map):
    with pr.open(towns_map) as roads:
        yield roads
