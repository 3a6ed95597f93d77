"""Evaluating a profile once for each class of tags in a map."""

from array import array

import numpy as np
from numpy.typing import ArrayLike

from extmem.lang.structs import Int32s
from layout.graphfile import GraphFile
from layout.streets import BEARINGS
from overlay.metric.costing import Settings
from overlay.metric.costingfile import CostingTables
from pocketroute.profiles.evaluation import Evaluator, RuleRow, hundredths
from pocketroute.profiles.hills import hills_table
from pocketroute.profiles.schema import Profile

BEND_DEGREES = 20  # up to here a turn takes no time; the full delay is that of a right angle
SHARPEST_FACTOR = 1.5


def turn_delays(profile: Profile, driving_side: str) -> list[int]:
    """Return [change of bearing] -> delay, in hundredths of a second. Turning across the oncoming
    traffic takes longer."""
    delays = []
    for change in range(BEARINGS):
        to_the_right = change < BEARINGS // 2
        degrees = 360 / BEARINGS * min(change, BEARINGS - change)
        key = "turn_s" if to_the_right == (driving_side == "right") else "turn_across_s"
        share = min(max(0, degrees - BEND_DEGREES) / (90 - BEND_DEGREES), SHARPEST_FACTOR)
        delays.append(hundredths(profile["delays"].get(key, 0) * share))
    return delays


def settings_of(profile: Profile) -> list[int]:
    """Return a profile's `Settings` as the list of numbers that is stored."""
    delays, penalties = profile["delays"], profile["penalties"]
    settings = Settings(
        weighs_time=profile["minimize"] == "duration",
        makes_u_turns=profile["obeys_restrictions"],  # only a restriction can make one of use
        u_turn_delay=hundredths(delays.get("u_turn_s", 0)),
        u_turn_penalty=hundredths(penalties["u_turn_s"]),
        last_resort_penalty=hundredths(penalties["last_resort_u_turn_s"]),
        restricted_penalty=hundredths(penalties["ends_only_s"]),
        ferry_delay=hundredths(delays.get("ferry_s", 0)),
        alternating_delay=hundredths(delays.get("alternating_s", 0)),
        dismount_delay=hundredths(delays.get("dismount_s", 0)),
    )
    return [getattr(settings, name) for name in Settings.fields]


def flat(table: ArrayLike) -> Int32s:
    return np.array(table, np.int32).ravel()


def tables_for(profile: Profile, graph: GraphFile) -> CostingTables:
    """Return a profile's costing for the classes of a street map. Equal rules are stored once."""
    side = graph.meta["streets"]["driving_side"]
    evaluator = Evaluator(profile, drives_left=side == "left")
    rules: dict[RuleRow, int] = {}
    rule_of = array("i")
    for tags in graph.table("ways"):
        for rule in evaluator.way(tags):
            rule_of.append(rules.setdefault(rule, len(rules)))
    return CostingTables(
        settings=flat(settings_of(profile)),
        rule_of=flat(rule_of),
        rules=flat(list(rules)),
        node_rules=flat(list(map(evaluator.node, graph.table("nodes")))),
        effect=flat(list(map(evaluator.restriction, graph.table("turns")))),
        turn_delay=flat(turn_delays(profile, side)),
        hills=hills_table(profile) if graph.has_heights else flat([]),
    )
