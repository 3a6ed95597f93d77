"""The reference Dijkstra on a map with heights, after the rules in docs/elevation.md.

It takes the nodes' heights as given, and works out every slope and its cost for itself.
"""

import math
from itertools import pairwise

from overlay.metric import costing as flag
from tests.reference.streets import StreetReference


def time_factor(speeds, percent):
    points = sorted({(0, 1), *((at, 1 / factor) for at, factor in speeds)})
    for (low, one), (high, other) in pairwise(points):
        if low <= percent < high:
            return one + (other - one) / (high - low) * (percent - low)
    return points[0 if percent < points[0][0] else -1][1]


class HillyReference(StreetReference):
    def __init__(self, extract, profile_name, driving_side, height_dm, settings=None):
        self.height_dm = height_dm
        super().__init__(extract, profile_name, driving_side, settings)

    def weighed_dm(self, nodes, tags, flags, dm):
        """Return the length of the level road that weighs as much as one with slopes."""
        rises = [self.height_dm[b] - self.height_dm[a] for a, b in pairwise(nodes)]
        runs = list(map(self.extract.millimetres, nodes, nodes[1:]))
        if dm == 0:
            return 0
        least, level, total = min(120, math.ceil(200 * sum(map(abs, rises)) / dm)), dm, 0
        for sense in (1, -1):
            own = [(sense * rise, run) for rise, run in zip(rises, runs, strict=True)]
            own = [
                (rise, min(120, (rise - 1) * 20_000 // (run or 1))) for rise, run in own if rise > 0
            ]
            if climb := sum(rise for rise, _ in own):
                gradient = max(least, sum(rise * steepness for rise, steepness in own) // climb)
                length = 200 * climb // gradient
                factor = round(4096 * self.weight_factor(tags, flags, sense * gradient / 2))
                level, total = level - length, total + (length * factor + 2048) // 4096
        return total + max(level, 0)

    def weight_factor(self, tags, flags, percent):
        hills = self.profile["hills"]
        speeds = hills.get("speeds", [])
        if flags & flag.PUSHED:
            speeds = self.profile["pushing"].get("hill_speeds", [])
        if tags["highway"] in ("steps", "elevator", "ferry", "shuttle_train"):
            speeds = []
        own = {"climb_weight": 0, "steep_weight": 0, "steep_percent": 6} | hills
        if self.profile["switches"]["avoid_hills"]:
            own["climb_weight"] = max(own["climb_weight"], 50)
            own["steep_weight"] = max(own["steep_weight"], 1)
            own |= hills.get("avoided", {})
        limit = own["steep_percent"] if percent > 0 else own.get("steep_down_percent", 100)
        extra = own["climb_weight"] / 100 * max(percent, 0)
        extra += own["steep_weight"] * max(abs(percent) - limit, 0)
        return extra + (
            time_factor(speeds, percent) if self.profile["minimize"] == "duration" else 1
        )
