"""The samples that a landmark takes, against the fewest that OTRAP could take for the same bound.

OTRAP (Kontogiannis et al.) bounds a destination's time from below by its free-flow time, and by
that of the last sample less the time since. It samples again when its upper bound exceeds this by
epsilon. Here it is granted the true time as its upper bound, which no trapezoid can beat. The true
times are those of a tree for every fifth minute, joined by straight lines.
"""

from pathlib import Path

import numpy as np

import pocketroute as pr
from extmem.progress import silent
from overlay.timed.dijkstra import ANY_TIME
from overlay.timed.window_sampling import NO_TIER
from pocketroute.guided.timed.build_landmarks import SummaryBuilder
from pocketroute.guided.timed.landmarks import Landmarks, landmarks_of
from pocketroute.guided.timed.timetable import timetable_of
from pocketroute.guided.timed.tree_algorithms import DeltaSteppingBuilder
from pocketroute.metrics.live import live_overlay
from pocketroute.store.session import session_of

STEP_S, DESTINATIONS = 300, 100


def fewest_otrap_samples(times: np.ndarray, free: float, epsilon: float) -> int:
    """Count the samples for one destination, given its time for a departure in each second."""
    count, sampled_at, latest = 1, 0, times[0]
    for second, time in enumerate(times.tolist()):
        if time > epsilon * max(free, latest - (second - sampled_at)):
            count, sampled_at, latest = count + 1, second, time
    return count


def samples_of(builder: SummaryBuilder, landmarks: Landmarks, landmark: int) -> np.ndarray:
    """Return our samples and OTRAP's fewest, as a row for each of some random destinations."""
    summary, trees = landmarks.summary(landmark), DeltaSteppingBuilder(builder.in_memory)
    reached = np.flatnonzero(summary.tier != NO_TIER)
    ends = np.random.default_rng(landmark).choice(reached, DESTINATIONS)
    ticks, seconds = builder.timetable.ticks_per_second, range(0, builder.period_s + 1, STEP_S)

    def seconds_to_ends(second: int, window: int = 0) -> np.ndarray:
        trees.tree.window = window
        trees.run(second * ticks, np.array([landmark], np.int64), np.zeros(1, np.int64))
        return (trees.tree.label[ends] >> trees.tree.bits) / ticks

    columns = np.transpose([seconds_to_ends(second) for second in seconds])
    rows = []
    for end, free, column in zip(ends, seconds_to_ends(0, ANY_TIME), columns, strict=True):
        times = np.interp(np.arange(builder.period_s), seconds, column)
        ours = np.count_nonzero(summary.top_tier >= summary.tier[end])
        rows.append((ours, fewest_otrap_samples(times, free, 1 + builder.excess)))
    return np.array(rows)


def sample_counts(roads: pr.Roads) -> np.ndarray:
    """Return `samples_of` for all of a map's landmarks together."""
    session = session_of(roads)
    timetable = timetable_of(session, live_overlay(session, None))
    landmarks = landmarks_of(session, timetable)
    builder = SummaryBuilder(timetable, Path(), 1, landmarks.meta["epsilon"], silent)
    return np.vstack([samples_of(builder, landmarks, one) for one in landmarks.meta["landmarks"]])
