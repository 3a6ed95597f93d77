"""Journeys across drawn maps, as a receiver would report them."""

import numpy as np

import pocketroute as pr
from pocketroute.base.plane import segment_offsets


def positions(drawn, letters, every_m=10):
    """Return evenly spaced positions on the straight lines through some of a map's letters."""
    line = np.array([drawn.point[letter] for letter in letters])
    metres = np.append(0, abs(segment_offsets(line))).cumsum()
    wanted = np.linspace(0, metres[-1], round(metres[-1] / every_m) + 1)
    return list(zip(*(np.interp(wanted, metres, axis).tolist() for axis in line.T), strict=True))


def timed(line, every_s=1, first=0):
    return [pr.Fix(lat, lon, first + every_s * i) for i, (lat, lon) in enumerate(line)]
