"""Journeys across drawn maps, as a receiver would report them."""

import numpy as np

import pocketroute as pr
from pocketroute.base.plane import bearing_of, segment_offsets


def positions(drawn, letters, every_m=10):
    """Return evenly spaced positions on the straight lines through some of a map's letters."""
    return spaced(np.array([drawn.point[letter] for letter in letters]), every_m)


def spaced(line, every_m):
    metres = np.append(0, abs(segment_offsets(line))).cumsum()
    wanted = np.linspace(0, metres[-1], round(metres[-1] / every_m) + 1)
    return list(zip(*(np.interp(wanted, metres, axis).tolist() for axis in line.T), strict=True))


def timed(line, every_s=1, first=0):
    return [pr.Fix(lat, lon, first + every_s * i) for i, (lat, lon) in enumerate(line)]


def moving(line, speed=10):
    """Return a fix for each position, a second apart, heading for the next."""
    headings = bearing_of(segment_offsets(line)).tolist()
    return [
        fix._replace(heading=heading, speed=speed)
        for fix, heading in zip(timed(line), [*headings, headings[-1]], strict=True)
    ]


def drive(navigator, drawn, letters):
    """Drive through some letters, and return each guidance."""
    return [navigator.update(fix) for fix in moving(positions(drawn, letters))]


def until_rerouted(navigator, drawn, letters):
    """Drive through some letters until the route changes, and return that guidance."""
    told = (navigator.update(fix) for fix in moving(positions(drawn, letters)))
    return next(one for one in told if one.rerouted)


def obey(navigator):
    """Drive along the navigator's route, and return each guidance."""
    line = spaced(np.asarray(navigator.route.geometry), 10)
    return [navigator.update(fix) for fix in moving(line)]


def letters_of(route):
    return "".join(map(chr, route.nodes))
