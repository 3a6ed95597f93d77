"""Which changes of a road's name are worth a step, and which name a manoeuvre is given."""

from extmem.lang.arena import Arena, take_bytes
from extmem.lang.decorators import kernel
from extmem.lang.structs import Many
from overlay.directions.crossings import is_turn
from overlay.directions.names import is_same_name, is_similar_name
from overlay.directions.roads import Road, has_name_or_ref, is_renamed, is_same_road, length_dm_of
from overlay.directions.step import Step
from overlay.metric.costing import BRIDGE, TUNNEL

BRIEF_DM = 300  # a name that lasts at most this far is not announced
LEAD_IN_DM = 1000  # a step on nameless roads at most this long takes the name that follows
SQUARE_DM = 4000  # nor is one announced that lasts this far, if the name before it then comes back
MOST_IN_A_ROW, LONG_DM = 2, 30_000  # of more new names in a row, only those this long are told


@kernel
def is_new_name(step: Step) -> bool:
    return step.manoeuvre.type == b"new name"


@kernel
def roads_of_first(steps: Many[Step], roads: Many[Road]) -> Many[Road]:
    """Return the roads from the first of some steps up to the next."""
    return roads[steps[0].at : steps[1].at if len(steps) > 1 else len(roads)]


@kernel
def is_known(known: Road, road: Road) -> bool:
    """Whether a road's name tells nothing to one who knows that of another."""
    return not is_renamed(known, road) or is_similar_name(known.sign.name, road.sign.name)


@kernel
def is_passing_name(known: Road, steps: Many[Step], roads: Many[Road]) -> bool:
    """Whether the first of some steps names a bridge, a tunnel, a square or a few metres."""
    own, structures_dm = roads_of_first(steps, roads), 0
    for i in range(len(own)):
        structures_dm += own[i].length_dm * (own[i].flags & (BRIDGE | TUNNEL) != 0)
    length_dm = length_dm_of(own)
    if length_dm <= BRIEF_DM or 2 * structures_dm >= length_dm:
        return True
    comes_back = len(steps) > 1 and is_new_name(steps[1]) and is_known(known, roads[steps[1].named])
    return comes_back and length_dm <= SQUARE_DM


@kernel
def takes_next_name(step: Step, following: Step, roads: Many[Road]) -> bool:
    """Whether a step leads only to a short piece of road before the following new name."""
    if has_name_or_ref(roads[step.named]):
        return step.at > 0 and length_dm_of(roads[step.reached : following.at]) <= BRIEF_DM
    return length_dm_of(roads[step.named : following.at]) <= LEAD_IN_DM


@kernel
def drop_needless_names(steps: Many[Step], roads: Many[Road]) -> int:
    """Drop each new name that tells nothing, and return how many steps are left. One that follows
    a short piece lends its name to the step before."""
    count = 1
    for i in range(1, len(steps)):
        step, last = steps[i], steps[count - 1]
        if is_new_name(step):
            known = roads[last.named]
            if is_known(known, roads[step.named]) or is_passing_name(known, steps[i:], roads):
                continue
            if takes_next_name(last, step, roads):
                last.named = step.named
                continue
        steps[count], count = step, count + 1
    return count


@kernel
def is_outdone(steps: Many[Step], index: int, first: int) -> bool:
    """Whether enough longer names stand in the row of new names that begins at `first`."""
    own, longer, at = steps[index].length_dm, 0, first
    while at < len(steps) and is_new_name(steps[at]) and longer < MOST_IN_A_ROW:
        longer += steps[at].length_dm > own or (steps[at].length_dm == own and at < index)
        at += 1
    return longer == MOST_IN_A_ROW and own < LONG_DM


@kernel
def thin_out_names(steps: Many[Step], roads: Many[Road], arena: Arena) -> int:
    """Keep only the longest of each row of new names, and return how many steps are left."""
    is_dropped, count, first = take_bytes(arena, len(steps)), 0, 0
    for i in range(len(steps)):
        steps[i].length_dm = length_dm_of(roads_of_first(steps[i:], roads))
    for i in range(len(steps)):
        first = first if is_new_name(steps[i]) else i + 1
        is_dropped[i] = is_new_name(steps[i]) and is_outdone(steps, i, first)
    for i in range(len(steps)):
        if not is_dropped[i]:
            steps[count], count = steps[i], count + 1
    return count


@kernel
def stays_on(before: Road, road: Road) -> bool:
    """Whether a road is the one before by the name that it is told by, not just by its number."""
    if len(before.sign.name) and len(road.sign.name):
        return is_same_name(before.sign.name, road.sign.name)
    return is_same_road(before, road)


@kernel
def note_staying(step: Step, roads: Many[Road]) -> None:
    """Reword a turn that stays on the road that it comes from."""
    manoeuvre = step.manoeuvre
    if is_turn(step) and stays_on(roads[step.at - 1], roads[step.named]):
        if manoeuvre.sentence == b"straight":
            manoeuvre.sentence = b"straight_to_stay"
        else:
            manoeuvre.sentence = b"fork_to_stay" if manoeuvre.type == b"fork" else b"turn_to_stay"
        manoeuvre.type = b"fork" if manoeuvre.type == b"fork" else b"continue"
