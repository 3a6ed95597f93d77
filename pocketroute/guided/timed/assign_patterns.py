"""From a source to a schedule: the distinct patterns, and the one that each road follows."""

import functools
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from extmem.errors import InputError
from extmem.lang.structs import NONE, Int32s, Int64s
from overlay.guided.conditions import STRIKE
from overlay.guided.patterns import DAY_S, WEEK_S
from overlay.metric.costing import LARGEST_VALUE, PACE_AT_1_KMH, PASSABLE, WHOLE, Rule, Settings
from overlay.metric.costingfile import CostingTables
from overlay.metric.hills import FACTOR_COUNT, TIME_FACTOR
from overlay.metric.overlayfile import OverlayFile
from overlay.metric.overrides import ROW, Overrides
from overlay.metric.schedule import FACTOR_BITS
from overlay.search.searcher import Searcher
from overlay.timed.import_lookups import ways_of_arcs
from pocketroute.base.osmtags import CROSSINGS
from pocketroute.guided.timed.source import ALL, Source
from pocketroute.metrics.override_arcs import matched

MOST_PATTERNS = 1 << 21
SHARE_LOST = 64  # at most, when the shares of a road's segments are rounded


class Pattern(NamedTuple):
    """A `Function` in the schedule's values: paces, or factors in fixed point."""

    seconds: tuple[int, ...]  # the last is a period after the first
    values: tuple[int, ...]  # [the same]

    @property
    def period_s(self) -> int:
        return self.seconds[-1] - self.seconds[0]


class Assignment(NamedTuple):
    """A schedule before it is written: its patterns, and which roads follow each."""

    patterns: list[Pattern]
    pattern_of: Int32s  # as in `Schedule`
    least: Int32s
    tables: CostingTables | None  # of least times
    arc_id: Int64s  # the listed arcs, ascending
    number: Int64s  # [the same]
    rows: Overrides  # the source's segments, matched
    lost: Overrides  # those that match no road


def weekly(pattern: Pattern) -> list[int]:
    """Return the seconds of a pattern's points throughout a week."""
    seconds, period = pattern.seconds[:-1], pattern.period_s
    return [start + second for start in range(0, WEEK_S, period) for second in seconds]


def blended(parts: list[tuple[Pattern, int]]) -> Pattern:
    """Return the mean of some patterns, weighted by their shares, for a road whose parts differ."""
    is_daily = all(pattern.period_s == DAY_S for pattern, _ in parts)
    period = DAY_S if is_daily else WEEK_S
    at = sorted({second % period for pattern, _ in parts for second in weekly(pattern)})
    at.append(at[0] + period)
    total = sum(
        share * np.interp(at, pattern.seconds[:-1], pattern.values[:-1], period=pattern.period_s)
        for pattern, share in parts
    )
    mean = np.rint(total / sum(share for _, share in parts)).astype(np.int64)
    return Pattern(tuple(at), tuple(mean.tolist()))


class PatternAssigner:
    """What matches a source to a metric's roads, and numbers the distinct patterns."""

    def __init__(self, overlay: OverlayFile, source: Source) -> None:
        self.overlay, self.source = overlay, source
        self.numbers: dict[Pattern, int] = {}
        rows = np.zeros(len(source.segments), ROW)
        rows["from_id"], rows["to_id"], rows["value"] = source.segments.T
        self.rows: Overrides = rows
        self.lost: Overrides = rows
        if len(rows):
            self.rows, self.lost = matched(rows, overlay.graph, overlay.bare())

    def number_of(self, pattern: Pattern) -> int:
        if len(self.numbers) == MOST_PATTERNS and pattern not in self.numbers:
            raise InputError(f"times may have up to {MOST_PATTERNS:,} different functions")
        return self.numbers.setdefault(pattern, len(self.numbers))

    def on_a_graph(self) -> Assignment:
        """Assign the patterns on a weighted graph. Number 0 is for every arc that is not listed,
        and then each function has its own."""
        source = self.source
        if not source.are_factors or source.classes.keys() - {ALL}:
            raise InputError(
                "a weighted graph has no lengths or classes: give factors, for `all` or for ids"
            )
        patterns = [
            Pattern(one.seconds, tuple(round(value * (1 << FACTOR_BITS)) for value in one.values))
            for one in source.functions
        ]
        pattern_of = np.array([source.classes.get(ALL, NONE), *range(len(patterns))], np.int32)
        least = np.array([*(min(one.values) for one in patterns), 1 << FACTOR_BITS], np.int32)
        arc_id, number = self.rows["arc_id"].copy(), self.rows["value"] + 1
        return Assignment(
            patterns, pattern_of, least[pattern_of], None, arc_id, number, self.rows, self.lost
        )

    def on_streets(self, own: CostingTables) -> Assignment:
        """Assign the patterns on a street map. A number is a way, which gets a rule with its least
        pace."""
        source = self.source
        rules = {name: own.named_rules()[name].tolist() for name in Rule.fields}
        least_rules: dict[tuple[int, ...], int] = {}  # the words of a `Rule` -> its number

        @functools.cache
        def paces(function: int, rule: int, is_capped: bool) -> Pattern:
            """Return a function as paces under a rule; if capped, no speed is above the rule's."""
            pace = rules["time_pace"][rule]
            if function == NONE:
                return Pattern((0, DAY_S), (pace, pace))
            given = source.functions[function]
            if source.are_factors:
                values = (min(round(pace * factor), LARGEST_VALUE) for factor in given.values)
            else:
                values = (max(round(PACE_AT_1_KMH / kmh), pace * is_capped) for kmh in given.values)
            return Pattern(given.seconds, tuple(values))

        @functools.cache
        def entry(pattern: Pattern, rule: int) -> tuple[int, int]:
            """Return the number of the rule with a pattern's least pace, and its own or NONE."""
            flags, rank, least = rules["flags"][rule], rules["rank"][rule], min(pattern.values)
            least_rule = least_rules.setdefault((flags, least, least, rank), len(least_rules))
            is_constant = least == max(pattern.values) or not flags & PASSABLE
            return least_rule, NONE if is_constant else self.number_of(pattern)

        kinds = [tags.get("highway", "") for tags in self.overlay.graph.table("ways")]
        everywhere = source.classes.get(ALL, NONE)
        functions = [
            source.classes.get(kind, NONE if kind in CROSSINGS else everywhere) for kind in kinds
        ]
        of_class = [
            paces(functions[way >> 1], rule, True) for way, rule in enumerate(own.rule_of.tolist())
        ]
        entries = list(map(entry, of_class, own.rule_of.tolist()))
        first = np.flatnonzero(np.diff(self.rows["arc_id"], prepend=NONE))
        heads, ways = self.rows[first], dict[tuple[int, int], int]()
        segments, number = self.rows[["value", "share"]].tolist(), []
        own_ways = own_ways_of(self.overlay, heads["arc_id"]).tolist()
        for (start, end), way in zip(
            pairwise([*first.tolist(), len(segments)]), own_ways, strict=True
        ):
            rule, shares = int(own.rule_of[way]), dict[Pattern, int]()
            for function, share in segments[start:end]:
                pattern = paces(function, rule, False)
                shares[pattern] = shares.get(pattern, 0) + max(share, 1)
            if (rest := WHOLE - sum(shares.values())) > SHARE_LOST:
                shares[of_class[way]] = shares.get(of_class[way], 0) + rest
            pattern = blended(list(shares.items())) if len(shares) > 1 else next(iter(shares))
            number.append(
                len(entries) + 2 * ways.setdefault(entry(pattern, rule), len(ways)) + way % 2
            )
        rule_of, pattern_of = np.array(
            [*entries, *(one for one in ways for _ in "12")], np.int32
        ).T.copy()
        tables = own._replace(
            settings=least_settings(own),
            rule_of=rule_of,
            hills=own.hills[TIME_FACTOR::FACTOR_COUNT].repeat(FACTOR_COUNT),
            rules=np.array(list(least_rules), np.int32).ravel(),
        )
        is_cut, numbers = heads["twin"] != NONE, np.array(number, np.int64)
        arc_id = np.append(heads["arc_id"], heads["twin"][is_cut])
        numbers = np.append(numbers, numbers[is_cut])
        order, none = np.argsort(arc_id), np.empty(0, np.int32)
        return Assignment(
            list(self.numbers),
            pattern_of,
            none,
            tables,
            arc_id[order],
            numbers[order],
            self.rows,
            self.lost,
        )


def own_ways_of(overlay: OverlayFile, arc_ids: Int64s) -> Int64s:
    """Return the way that the map itself, without overrides, has for each arc id."""
    Searcher().run(
        ways_of_arcs, overlay.bare(), arc_ids.copy(), ways := np.empty(len(arc_ids), np.int64)
    )
    return ways


def least_settings(own: CostingTables) -> Int32s:
    """Return the settings of the metric of least times. What the profile allows only as a last
    resort becomes a strike."""
    settings = dict(zip(Settings.fields, own.settings.tolist(), strict=False), weighs_time=1)
    for name in ("last_resort_penalty", "restricted_penalty"):
        settings[name] = STRIKE * bool(settings[name])
    return np.array(list(settings.values()), np.int32)


def assign(overlay: OverlayFile, source: Source) -> Assignment:
    """Work out a source's distinct patterns, and the one that each road of a metric follows."""
    assigner = PatternAssigner(overlay, source)
    return (
        assigner.on_a_graph()
        if overlay.own_tables is None
        else assigner.on_streets(overlay.own_tables)
    )
