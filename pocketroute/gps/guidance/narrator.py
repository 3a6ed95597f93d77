"""Which step comes next along a track, and what is due to be said."""

from collections.abc import Iterable

import numpy as np

from pocketroute.base.places import Point
from pocketroute.directions.step import Step
from pocketroute.gps.guidance.follower import Follower
from pocketroute.gps.guidance.guidance import ARRIVED, ON_ROUTE, Guidance
from pocketroute.gps.guidance.track import Track

PASSED_M = 8  # beyond a manoeuvre, it is done
ARRIVED_M = 15  # before a stop, it is reached
MOST_DOUBT_M = 35


class Narrator:
    """A journey's progress through its steps and stops.

    Attributes:
        next_stop: The number of the stop that the traveller makes for; after the last, their count.
    """

    def __init__(self, stop_count: int) -> None:
        self.next_stop, self._stop_count = 0, stop_count
        self._next = 0  # the step whose manoeuvre comes next
        self._said: set[tuple[Point, str]] = set()

    @property
    def has_arrived(self) -> bool:
        return self.next_stop == self._stop_count

    def begin(self, track: Track, goes_on: bool) -> None:
        """Turn to a new track. If it `goes_on` from the last, nothing is said twice."""
        first = track.steps[0]
        self._next = int(goes_on and first.type == "depart" and not first.modifier)
        if not goes_on:
            self._said.clear()

    def _announce(self, texts: Iterable[str], step: Step) -> list[str]:
        """Return those of a step's texts that have not been said, and note them as said."""
        new = [text for text in texts if (step.location, text) not in self._said]
        self._said.update((step.location, text) for text in new)
        return new

    def _pass_steps(self, follower: Follower) -> list[str]:
        """Move past the steps that are done; return what to say of departing and arriving."""
        track, spoken = follower.track, []
        along_m = min(follower.along_m, follower.least_along_m + MOST_DOUBT_M)
        while not self.has_arrived:
            step, ahead_m = track.steps[self._next], track.step_at_m[self._next] - along_m
            if step.type == "arrive" and ahead_m <= ARRIVED_M:
                if track.leg_of_step[self._next] == self.next_stop:  # or else it was skipped
                    spoken += self._announce([step.instruction], step)
                    self.next_stop += 1
            elif step.type == "depart":
                cue = track.cues[self._next][0]
                spoken += self._announce([cue.text], track.steps[self._next + 1])
            elif ahead_m > -PASSED_M and along_m < track.length_m - PASSED_M:
                break
            self._next += not self.has_arrived
            track.unpack_to(track.step_at_m[self._next - 1])
        return spoken

    def guidance(self, follower: Follower, status: str, rerouted: str | None) -> Guidance:
        """Return the guidance for where a follower has come to."""
        track, along_m, position = follower.track, follower.along_m, follower.point()
        spoken = self._pass_steps(follower)
        step = track.steps[self._next]
        ahead_m = max(0.0, float(track.step_at_m[self._next]) - along_m)
        left = track.length_m - along_m, track.duration_s - track.line.seconds_to(along_m)
        if self.has_arrived:
            status, ahead_m, left = ARRIVED, 0.0, (0.0, 0.0)
        elif status == ON_ROUTE:
            cues = track.cues[self._next - 1][track.steps[self._next - 1].type == "depart" :]
            due = [cue.text for cue in cues if ahead_m <= cue.before_m + PASSED_M]
            if step.type == "arrive":
                due = [text for text in due if text != step.instruction]
            spoken += self._announce(due, step)[-1:]
        remaining_m, remaining_s = np.maximum(left, 0).round(1).tolist()
        guidance = Guidance(
            status, position, step, round(ahead_m, 1), remaining_m, remaining_s, spoken, rerouted
        )
        return guidance._replace(
            then=next(iter(track.steps[self._next + 1 : self._next + 2]), None),
            road=track.road_name(along_m),
            lanes=tuple(zip(step.lanes, step.valid_lanes, strict=False)),
            speed_limit_kmh=track.speed_limit_kmh(along_m),
        )
