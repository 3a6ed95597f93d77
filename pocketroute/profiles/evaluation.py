"""What a profile makes of one class of way, node or restriction."""

import functools
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from layout.streetnetwork import Tags
from overlay.metric import costing
from overlay.metric.costing import CLOSED, EXIT_FACTOR, PACE_AT_1_KMH, PACE_BITS, RESTRICTED
from pocketroute.base import osmtags
from pocketroute.profiles import barriers, limits, values
from pocketroute.profiles.access import OPEN, Access, AccessRules
from pocketroute.profiles.conditions import SUFFIX, Circumstances, in_force
from pocketroute.profiles.preferences import (
    Preference,
    Preferences,
    entries_for,
    has_any,
    matching,
    named_tags,
)
from pocketroute.profiles.pushing import Pushing
from pocketroute.profiles.qualifiers import BACKWARD, DIRECTIONS, FORWARD, narrowed
from pocketroute.profiles.schema import Profile
from pocketroute.profiles.sides import has_opposite_cycleway, with_sides_joined
from pocketroute.profiles.speed_limits import packed_limit

KEYS_ALWAYS_READ = (
    "highway",
    "maxspeed",
    "junction",
    "tunnel",
    "bridge",
    "conveying",
    osmtags.OTHER_SIDE,
)
# A tag that allows one of these counts for more than `motorroad=yes`, which only implies a ban.
SLOW_MODES = ("foot", "bicycle", "horse", "moped", "mofa", "agricultural")
STEADY_KINDS = ("steps", "elevator", *osmtags.CROSSINGS)  # their speeds already allow for slopes
SLOWEST_KMH = 0.1


class RuleRow(NamedTuple):
    """The fields of an `overlay.metric.costing.Rule`, in its order, as a hashable value."""

    flags: int
    weight_pace: int
    time_pace: int
    rank: int

    def is_allowed(self) -> bool:
        return self.flags & (costing.PASSABLE | CLOSED) == costing.PASSABLE


class NodeRuleRow(NamedTuple):
    """The fields of an `overlay.metric.costing.NodeRule`, in its order."""

    blocks: int
    delay: int  # hundredths of a second
    flags: int


NO_ROAD = RuleRow(flags=0, weight_pace=0, time_pace=0, rank=0)


def first_of(tags: Tags, keys: Iterable[str]) -> str | None:
    """Return the value of the first of `keys` that the tags have, or None."""
    for key in keys:
        if key in tags:
            return tags[key]
    return None


def hundredths(seconds: float) -> int:
    return round(100 * seconds)


def impassable(tags: Tags) -> RuleRow:
    """Return the rule for a way that cannot be used. It has all that no profile changes."""
    flags = costing.BRIDGE * (tags.get("bridge", "no") != "no")
    flags |= costing.OTHER_SIDE * (osmtags.OTHER_SIDE in tags)
    return impassable_kind(tags["highway"], tags.get("tunnel", "no"), tags.get("junction"), flags)


@functools.lru_cache(1024)
def impassable_kind(kind: str, tunnel: str, junction: str | None, flags: int) -> RuleRow:
    flags |= costing.FERRY * (kind in osmtags.CROSSINGS) | costing.LINK * kind.endswith("_link")
    flags |= costing.MOTORWAY * kind.startswith("motorway")
    flags |= costing.TUNNEL * (tunnel not in ("no", "building_passage"))
    if flags & (costing.FERRY | costing.MOTORWAY | costing.TUNNEL):
        flags |= costing.NO_STOPPING
    flags |= costing.ROUNDABOUT * (junction in osmtags.RINGS)
    flags |= costing.STEADY * (kind in STEADY_KINDS)
    return RuleRow(flags, 0, 0, osmtags.RANK.get(kind, 0))


def node_flags(tags: Tags) -> int:
    """Return the flags of a node's rule that no profile changes."""
    flags = costing.TURNING_PLACE * (tags.get("highway") in osmtags.TURNING_PLACES)
    flags |= costing.MINI_ROUNDABOUT * (tags.get("highway") == "mini_roundabout")
    sense = osmtags.SENSES.get(tags.get("direction", ""), 0)
    return flags | costing.CLOCKWISE * (sense > 0) | costing.ANTICLOCKWISE * (sense < 0)


class Evaluator:
    """One profile, ready to turn the tags of ways, nodes and restrictions into rules."""

    def __init__(self, profile: Profile, drives_left: bool = False) -> None:
        self.profile, self._vehicle = profile, profile["vehicle"]
        self._drives_left, self._pushing = drives_left, Pushing(profile)
        self._modes = modes = tuple(profile["modes"])
        self._access, self._preferences = AccessRules(profile), Preferences(profile)
        when = datetime.fromisoformat(profile["at"]) if "at" in profile else None
        self._passing = Circumstances(when, self._vehicle, modes)
        self._at_ends = Circumstances(when, self._vehicle, modes + self._access.purposes)
        # A lorry obeys what is said for `motorcar`, and is not excused by it.
        binding = dict.fromkeys((*modes[:1], *profile["access"]["tags"], *modes))
        self._restriction_keys = [*(f"restriction:{mode}" for mode in binding), "restriction"]
        self._oneway_keys = [f"oneway:{mode}" for mode in modes]
        self._other_oneway_keys = [f"oneway:{mode}" for mode in binding if mode not in modes]
        self._kinds = {*profile["speeds"], *profile["speeds_if_allowed"], *self._pushing.kinds}
        self._named = named_tags(profile)
        self._keys_read = {*KEYS_ALWAYS_READ, *self._access.keys_read, *self._pushing.keys_read}
        self._keys_read |= {"oneway"} if profile["obeys_oneway"] else set()
        self._bases_read = {
            key.partition(":")[0] for key in (*self._named, *limits.SIZES, "oneway")
        }
        self._is_relevant = functools.cache(self._can_matter)
        self._rules: dict[tuple[tuple[str, str], ...], list[RuleRow]] = {}
        self._directed_rules: dict[tuple[object, ...], RuleRow] = {}

    def _can_matter(self, tag: tuple[str, str]) -> bool:
        """Whether a tag of a road can make a difference to the profile."""
        key, value = tag
        base, is_qualified, _ = key.partition(":")
        if base in self._keys_read or (is_qualified and base in self._bases_read):
            return True
        is_named = bool(matching(value, self._named.get(key, ())))
        return is_named or not limits.fits({key: value}, self._vehicle)

    def way(self, tags: Tags) -> list[RuleRow]:
        """Return the rule along a way, and the rule against it.

        Most classes look alike to a profile, so the rules are cached by the relevant tags.
        """
        kind = tags.get("highway")
        if kind not in osmtags.RANK:
            return [NO_ROAD, NO_ROAD]
        if kind not in self._kinds:
            return [impassable(tags)] * 2
        relevant = tuple(
            filter(None if kind in osmtags.CROSSINGS else self._is_relevant, tags.items())
        )
        rules = self._rules.get(relevant)
        if rules is None:
            rules = self._rules[relevant] = self._rules_of(dict(relevant))
        return rules

    def _rules_of(self, tags: Tags) -> list[RuleRow]:
        """Return a way's two rules. What is allowed only `@ destination` is for ends only."""
        if SUFFIX not in " ".join(tags):
            return self._rules_in_force(tags)
        passing = self._rules_in_force(in_force(tags, self._passing))
        at_ends = self._rules_in_force(in_force(tags, self._at_ends))
        return [
            lifted._replace(flags=lifted.flags | RESTRICTED)
            if lifted.is_allowed() and not rule.is_allowed()
            else rule
            for rule, lifted in zip(passing, at_ends, strict=True)
        ]

    def _rules_in_force(self, tags: Tags) -> list[RuleRow]:
        oneway, value = self._oneway_of(tags)
        if value == "reversible":
            return [impassable(tags)] * 2
        flags = costing.ALTERNATING * (value == "alternating" and not oneway)
        rules = []
        for sense, direction in ((1, FORWARD), (-1, BACKWARD)):
            own = self._narrowed(tags, sense, direction)
            rule = impassable(tags) if oneway == -sense else self._rule_of(own, flags)
            if self._pushing.kinds and not rule.is_allowed():
                rule = self._pushed_rule(own, sense) or rule
            rules.append(rule)
        return rules

    def _narrowed(self, tags: Tags, sense: int, direction: str) -> Tags:
        """Return the tags as they hold in one direction, and without a `oneway` that is not named,
        so that more classes are alike."""
        if ":" in "".join(tags):
            keeps_left = self._drives_left != (osmtags.OTHER_SIDE in tags)
            tags = narrowed(with_sides_joined(tags, sense, keeps_left), self._modes, direction)
        if "oneway" in tags and "oneway" not in self._named:
            tags = tags.copy()
            del tags["oneway"]
        return tags

    def _pushed_rule(self, tags: Tags, sense: int) -> RuleRow | None:
        """Return the rule for pushing in one direction of a way that cannot be ridden, if any."""
        flags, preference = self._pushing.flags_for(tags, sense), self._preferences.of(tags)
        if flags is None or not (preference and limits.fits(tags, self._vehicle)):
            return None
        return self._rule_at(self._pushing.speed_kmh, impassable(tags), preference, flags)

    def _oneway_of(self, tags: Tags) -> tuple[int, str | None]:
        """Return the one-way direction (1 along the way, -1 against it, 0 for both), and the value
        of the tag that applies."""
        if tags.get("conveying") in osmtags.CONVEYING:
            return osmtags.CONVEYING[tags["conveying"]], None
        if (value := first_of(tags, self._oneway_keys)) is not None:
            return osmtags.oneway_direction(tags, value), value
        if not self.profile["obeys_oneway"]:
            return 0, None
        value = first_of(tags, self._other_oneway_keys)
        if not osmtags.ONEWAY_VALUES.get(value or ""):
            value = tags.get("oneway")
        oneway, contraflow = osmtags.oneway_direction(tags, value), self.profile["contraflow"]
        if contraflow and ":oneway" in " ".join(tags) and has_opposite_cycleway(tags, oneway):
            tags = tags | {"cycleway": "opposite"}
        is_lifted = not contraflow.keys().isdisjoint(tags) and has_any(tags, contraflow)
        return (0, None) if is_lifted else (oneway, value)

    def _rule_of(self, tags: Tags, flags: int) -> RuleRow:
        """Return the rule for one direction of a way, whose tags are narrowed to it."""
        key = (flags, *tags.items())
        rule = self._directed_rules.get(key)
        if rule is None:
            rule = self._directed_rules[key] = self._new_rule(tags, flags)
        return rule

    def _new_rule(self, tags: Tags, flags: int) -> RuleRow:
        road, access = impassable(tags), self._access.of(tags)
        if "motorroad" in tags and access.key in SLOW_MODES and access.flags == OPEN:
            tags = tags | {"motorroad": "no"}
        speed, preference = self._speed_of(tags, access), self._preferences.of(tags)
        if not (speed and preference and limits.fits(tags, self._vehicle)):
            return road
        if self._pushing.is_demanded(tags):
            speed, flags = min(speed, self._pushing.speed_kmh), flags | costing.PUSHED
        elif "foot" not in self._modes:
            flags |= packed_limit(tags.get("maxspeed", "")) << costing.LIMIT_SHIFT
        return self._rule_at(speed, road, preference, flags | access.flags)

    def _rule_at(self, speed: float, road: RuleRow, preference: Preference, flags: int) -> RuleRow:
        """Return the rule for a way that is passable at some km/h."""
        flags |= road.flags | costing.PASSABLE | preference.flags
        time_pace = PACE_AT_1_KMH / speed
        weight_pace = time_pace if self.profile["minimize"] == "duration" else 1 << PACE_BITS
        weight_pace *= preference.factor * (EXIT_FACTOR if flags & costing.EXIT_ONLY else 1)
        weight_pace *= self._pushing.weight if flags & costing.PUSHED else 1
        weight_pace = min(round(weight_pace), costing.LARGEST_VALUE)
        return RuleRow(flags, weight_pace, round(time_pace), road.rank)

    def _speed_of(self, tags: Tags, access: Access) -> float:
        """Return the speed on a way in km/h; 0 if this is no road for the profile."""
        profile, kind = self.profile, tags["highway"]
        speed = profile["speeds"].get(kind, 0)
        if not speed and access.admits_mode():
            speed = profile["speeds_if_allowed"].get(kind, 0)
        if not speed:
            return 0
        if kind in osmtags.CROSSINGS:
            if not self._access.may_board(tags, access):
                return 0
            seconds = values.duration_s(tags.get("duration", ""))
            metres = values.quantity(tags.get(osmtags.WAY_LENGTH, ""), {"": 1})
            return max(SLOWEST_KMH, 3.6 * metres / seconds) if metres and seconds else float(speed)
        if limit := values.speed_kmh(tags.get("maxspeed", "")):
            speed = limit * profile["maxspeed_share"] or min(speed, limit)
        for caps in entries_for(tags, profile["speed_caps"]):
            speed = min(speed, *caps)
        return max(SLOWEST_KMH, min(speed, self._vehicle.get("max_speed_kmh") or speed))

    def node(self, tags: Tags) -> NodeRuleRow:
        """Return the rule for passing a node."""
        flags, seconds = self._passage(in_force(tags, self._passing))
        if flags & CLOSED and SUFFIX in " ".join(tags):
            flags = self._passage(in_force(tags, self._at_ends))[0] | RESTRICTED
        delays = self.profile["delays"]
        seconds += delays.get("signal_s", 0) * (tags.get("highway") == "traffic_signals")
        seconds += delays.get("level_crossing_s", 0) * (tags.get("railway") == "level_crossing")
        if flags & CLOSED:
            return NodeRuleRow(costing.EVERYBODY, hundredths(seconds), node_flags(tags))
        blocks = costing.ALL_BUT_LED_OUT if flags & costing.AVOIDED else costing.NOBODY
        return NodeRuleRow(blocks, hundredths(seconds), flags & RESTRICTED | node_flags(tags))

    def _passage(self, tags: Tags) -> tuple[int, float]:
        """Return the rule flags of a node, and the seconds that its barrier takes.

        A node has no direction. So a limit in one counts in both, and what is forbidden in only one
        is for a route's ends.
        """
        flags, access_flags, seconds = 0, set(), 0.0
        for direction in DIRECTIONS if "ward" in " ".join(tags) else (FORWARD,):
            own = narrowed(tags, self._modes, direction)
            own = own | barriers.implied_tags(own)
            if osmtags.takes_toll(own):
                own["toll"] = "yes"
            allowed, seconds = barriers.passage(own, self._access.of(own), self.profile["barriers"])
            access_flags.add(allowed)
            preference = self._preferences.of(own)
            flags |= preference.flags if preference and limits.fits(own, self._vehicle) else CLOSED
        return flags | (access_flags.pop() if len(access_flags) == 1 else RESTRICTED), seconds

    def restriction(self, tags: Tags) -> int:
        """Return what a restriction does to this profile: IGNORED, FORBIDS or REQUIRES."""
        if not self.profile["obeys_restrictions"]:
            return costing.IGNORED
        tags, modes = in_force(tags, self._passing), self._modes
        value = first_of(tags, self._restriction_keys) or ""
        excepted = values.parts(tags.get("except", "").replace(",", ";"))
        if not set(excepted).isdisjoint(modes) and f"restriction:{modes[0]}" not in tags:
            return costing.IGNORED
        if value.startswith("no_"):
            return costing.FORBIDS
        return costing.REQUIRES if value.startswith("only_") else costing.IGNORED
