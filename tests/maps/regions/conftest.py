from typing import NamedTuple

import pytest

import pocketroute as pr
from pocketroute.cli.town import Town
from tests.support.regions import quarters_around, split_into

CENTRE = 0.0065, 0.0072  # of the demo town


class Quartered(NamedTuple):
    whole: object
    files: dict
    extract: object


@pytest.fixture(scope="session")
def quartered(tmp_path_factory):
    """The demo town with the metric `car`, and its four regions. Tests only read them."""
    folder = tmp_path_factory.mktemp("quartered")
    (folder / "town.osm").write_bytes(Town().as_xml())
    pr.build(folder / "town.osm", folder / "whole", cell_sizes=[4, 16, 48])
    with pr.open(folder / "whole") as roads:
        roads.customize("car")
    files = split_into(folder / "whole", folder / "regions", *quarters_around(*CENTRE))
    return Quartered(folder / "whole", files, folder / "town.osm")


@pytest.fixture
def having(quartered, tmp_path):
    """Make a map of some of the town's regions, and give its path."""

    def having(*names, path=tmp_path / "map"):
        pr.add(path, [quartered.files[name] for name in names])
        return path

    return having
