import numpy as np
import pytest

from layout.build.street_runs import CellRuns
from layout.slopes import NO_HEIGHT
from layout.streetnetwork import StreetNetwork


@pytest.fixture
def draw_hills(draw, monkeypatch):
    """Draw a map whose nodes have exactly the heights given, in metres by letter, with no raster
    and no smoothing. Those left out have none."""

    def draw_hills(heights, *arguments, **options):
        height_dm, runs = {ord(k): round(10 * v) for k, v in heights.items()}, CellRuns.__iter__

        def with_heights(run):
            listed = [height_dm.get(node, NO_HEIGHT) for node in run.points["id"].tolist()]
            return run._replace(heights=np.array(listed, np.int32))

        with monkeypatch.context() as patch:
            patch.setattr(StreetNetwork, "has_heights", True)
            patch.setattr(CellRuns, "__iter__", lambda self: map(with_heights, runs(self)))
            drawn = draw(*arguments, **options)
        drawn.height_dm = height_dm
        return drawn

    return draw_hills
