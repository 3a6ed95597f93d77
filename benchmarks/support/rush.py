"""Generated rush-hour traffic for a weighted graph."""

from pathlib import Path

import numpy as np

EVERYWHERE, JAMMED_SHARE = 1.25, 0.05
JAMS = (1.5, 2, 3, 4)
DEPART = "2030-01-08 07:30Z"


def peaks(factor: float, shift_min: int = 0) -> dict[str, float]:
    hours = {6: 1, 8: factor, 10: 1, 15: 1, 17: factor, 19: 1}
    return {
        "{:02}:{:02}".format(*divmod(60 * hour + shift_min, 60)): value
        for hour, value in hours.items()
    }


def write_rush_hours(arcs: np.ndarray, path: Path) -> Path:
    """Write a CSV file of times of day with two rush hours.

    At 8:00 and 17:00 every arc takes a quarter longer, and one in twenty up to 4 times as long,
    with its peak up to half an hour off.
    """
    random = np.random.default_rng(1)
    shapes = [peaks(factor, shift) for factor in JAMS for shift in range(-30, 31, 15)]
    texts = ["".join(f",{{0}},{{1}},{at},{x}\n" for at, x in one.items()) for one in shapes]
    jammed = set(zip(*arcs[:2, random.random(arcs.shape[1]) < JAMMED_SHARE].tolist(), strict=True))
    with path.open("w") as file:
        file.write("class,from,to,time,factor\n")
        file.writelines(f"all,,,{at},{x}\n" for at, x in peaks(EVERYWHERE).items())
        chosen = random.integers(len(shapes), size=len(jammed)).tolist()
        file.writelines(
            texts[i].format(*pair) for i, pair in zip(chosen, sorted(jammed), strict=True)
        )
    return path
