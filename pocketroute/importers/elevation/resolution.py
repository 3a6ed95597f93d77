"""How far a raster is trusted, by the size of its pixels.

Rasters of 30 m and more come from satellites: they see roofs and treetops, and are off by metres.
Finer ones come from surveys of the bare ground. Sizes between those listed are interpolated.
"""

import numpy as np

PIXEL_M = (2, 12, 28, 90, 300)
NOISE_M = (0.1, 0.5, 3, 3, 3)  # the usual error of one pixel
SMOOTHING_M = (10, 20, 80, 140, 300)  # the standard deviation of the weights along a road
STEPS_IN_SMOOTHING = 2.5


def noise_m(pixel_m: float) -> float:
    return float(np.interp(pixel_m, PIXEL_M, NOISE_M))


def step_m(pixel_m: float) -> int:
    """Return the distance between the samples with which a road is smoothed. It fits a byte."""
    return round(float(np.interp(pixel_m, PIXEL_M, SMOOTHING_M)) / STEPS_IN_SMOOTHING)
