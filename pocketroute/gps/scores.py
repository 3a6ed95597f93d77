"""How well a position on a road fits a fix. A score is the negative logarithm of a likelihood."""

import numpy as np

from pocketroute.base.plane import Floats

OUTLYING = 3  # accuracies; from here on an error's score grows only linearly
HEADING_SCORE = 3.0  # at a right angle


def error_score(distance: Floats, accuracy_m: Floats | float) -> Floats:
    """Score distances from a fix: as a normal error near it, and only linearly further off."""
    error = distance / accuracy_m
    return np.where(error < OUTLYING, error**2 / 2, OUTLYING * (error - OUTLYING / 2))


def heading_score(directions: np.ndarray, heading: float | None) -> Floats:
    """Score some directions, given as unit offsets, against a fix's heading if it has one."""
    if heading is None:
        return np.zeros(np.shape(directions))
    return HEADING_SCORE * (1 - (directions * np.exp(-1j * np.radians(heading))).real)
