"""What a route was asked for with, so that guidance can ask again from somewhere else."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from overlay.metric.overlayfile import OverlayFile
from pocketroute.base.places import Place


class Terms(NamedTuple):
    """The request behind a route."""

    overlay: OverlayFile  # the state of the metric that answered it
    places: Sequence[Place]  # none for a matched trace
    radius_m: float
    may_turn_back: bool = True
    options: Any = None  # the `GuidedOptions` that hold wherever it starts, if it had any
