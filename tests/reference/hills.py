"""What slopes do to a road's time and weight, after the rules in docs/hills.md."""

import math
from itertools import pairwise

from overlay.metric import costing as flag


def time_factor(profile, tags, flags, percent):
    speeds = profile["hills"].get("speeds", [])
    if flags & flag.PUSHED:
        speeds = profile["pushing"].get("hill_speeds", [])
    if tags["highway"] in ("steps", "elevator", "ferry", "shuttle_train"):
        speeds = []
    points = sorted({(0, 1), *((at, 1 / factor) for at, factor in speeds)})
    for (low, one), (high, other) in pairwise(points):
        if low <= percent < high:
            return one + (other - one) / (high - low) * (percent - low)
    return points[0 if percent < points[0][0] else -1][1]


def weight_factor(profile, tags, flags, percent):
    own = {"climb_weight": 0, "steep_weight": 0, "steep_percent": 6} | profile["hills"]
    if profile["switches"]["avoid_hills"]:
        own["climb_weight"] = max(own["climb_weight"], 100)
        own["steep_weight"] = max(own["steep_weight"], 0.5)
        own |= own.get("avoided", {})
    limit = own["steep_percent"] if percent > 0 else own.get("steep_down_percent", 100)
    extra = own["climb_weight"] / 100 * max(percent, 0)
    extra += own["steep_weight"] * max(abs(percent) - limit, 0)
    is_timed = profile["minimize"] == "duration"
    return extra + (time_factor(profile, tags, flags, percent) if is_timed else 1)


def nearest(dividend, divisor):
    return (2 * dividend + divisor) // (2 * divisor)


def level_length(dm, heights_dm, runs_mm, factor_at):
    """Return the length of the level road that is worth as much as one with slopes."""
    if dm == 0:
        return 0
    rises = [other - one for one, other in pairwise(heights_dm)]
    least, level, total = min(120, math.ceil(200 * sum(map(abs, rises)) / dm)), dm, 0
    for sense in (1, -1):
        climbs = [(sense * x, run) for x, run in zip(rises, runs_mm, strict=True) if sense * x > 0]
        if climb := sum(rise for rise, _ in climbs):
            steep = sum(x * min(120, nearest((x - 1) * 20_000, run or 1)) for x, run in climbs)
            gradient = max(least, nearest(steep, climb))
            length, factor = 200 * climb // gradient, round(4096 * factor_at(sense * gradient / 2))
            level, total = level - length, total + (length * factor + 2048) // 4096
    return total + max(level, 0)
