"""A straight road, and an even slope to put it on."""

import numpy as np
import pytest

from tests.support.rasters import eastward, landscape

ROAD = eastward(-1000, 1000, step=50)


def slope(east, north):
    return 700 + east / 20 + north / 50


def on_slope(points):
    return pytest.approx(slope(*np.transpose(points)), abs=0.5)


@pytest.fixture(scope="module")
def road(tmp_path_factory):
    return landscape(tmp_path_factory.mktemp("road"), ROAD)
