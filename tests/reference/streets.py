"""A turn-aware Dijkstra straight from an OSM file, after the rules in docs/profiles.md.

Of the product it uses only the reading of one object's tags, which the drawn maps test. `Law`
does without even that.
"""

import functools
import heapq
import itertools
import math
from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

import osmium

from overlay.metric import costing as flag
from pocketroute.base import osmtags
from pocketroute.importers.osm.facts import node_facts, way_facts
from pocketroute.importers.osm.routes import is_signed, marked, marks_of
from pocketroute.importers.osm.squares import is_square, square_facts
from pocketroute.profiles.evaluation import Evaluator
from pocketroute.profiles.loading import load_profile
from tests.reference import hills


class Extract:
    def __init__(self, path):
        self.position, self.node_tags, self.ways, self.relations = {}, {}, {}, []
        nodes_of, squares = {}, []
        for item in osmium.FileProcessor(str(path)):
            tags = dict(item.tags) if len(item.tags) else {}
            if item.is_node():
                self.position[item.id] = math.radians(item.lat), math.radians(item.lon)
                if tags:
                    self.node_tags[item.id] = tags
            elif item.is_way():
                nodes = [node.ref for node in item.nodes]
                nodes_of[item.id] = once = [b for a, b in pairwise([None, *nodes]) if a != b]
                if osmtags.kind_of(tags) in osmtags.RANK:
                    self.ways[item.id] = once, way_facts(tags, osmtags.kind_of(tags))
            elif item.is_relation() and tags.get("type") == "route":
                self.add_route(tags, [one.ref for one in item.members if one.type == "w"])
            elif item.is_relation() and is_square(tags):
                members = [(one.ref, one.role) for one in item.members if one.type == "w"]
                squares.append((square_facts(tags), [x for x in members if x[0] in nodes_of]))
            elif item.is_relation() and tags.get("type") == "restriction":
                members = defaultdict(list)
                for member in item.members:
                    members[member.role].append((member.type, member.ref))
                self.relations.append((tags, members))
        self.add_squares(squares, nodes_of)

    def add_route(self, tags, members):
        for way in self.ways.keys() & members if is_signed(tags) else ():
            self.ways[way] = self.ways[way][0], marked(self.ways[way][1], marks_of(tags))

    def add_squares(self, squares, nodes_of):
        """Add each outer ring as ways, and then the inner ones that any way touches."""
        waiting = {
            (way, *sorted(tags.items())): (nodes_of[way], tags, role)
            for tags, members in reversed(squares)
            for way, role in members
            if way not in self.ways or self.ways[way][1]["highway"] != tags["highway"]
        }
        used = {node for nodes, _ in self.ways.values() for node in nodes}
        while found := [k for k, x in waiting.items() if x[2] != "inner" or used & {*x[0]}]:
            for key in found:
                self.ways[key] = waiting.pop(key)[:2]
                used.update(self.ways[key][0])

    def millimetres(self, one, other):
        (lat1, lon1), (lat2, lon2) = self.position[one], self.position[other]
        a = math.sin((lat2 - lat1) / 2) ** 2
        a += math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
        return round(2_000 * 6_371_008.8 * math.asin(math.sqrt(a)))

    def bearing(self, nodes):
        """Return the bearing towards the first node that is 12 m along, in 64ths of a circle."""
        along, towards = 0, nodes[-1]
        for one, other in pairwise(nodes):
            along += self.millimetres(one, other)
            if along >= 12_000:
                towards = other
                break
        (lat1, lon1), (lat2, lon2) = self.position[nodes[0]], self.position[towards]
        x = math.sin(lon2 - lon1) * math.cos(lat2)
        y = math.cos(lat1) * math.sin(lat2) - math.sin(lat1) * math.cos(lat2) * math.cos(
            lon2 - lon1
        )
        return round(math.atan2(x, y) / math.tau * 64) % 64

    def one_way(self, way):
        tags = self.ways[way][1]
        implied = (
            tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
        )
        return {"yes": 1, "true": 1, "1": 1, "-1": -1, "no": 0}.get(
            tags.get("oneway"), int(implied)
        )

    def sequences(self, tags, members):
        """List a restriction's node sequences, from one node before its via to one after it.

        Returns None if the restriction is broken."""
        starts, ends = ([n for kind, n in members[role] if kind == "w"] for role in ("from", "to"))
        via = members["via"]
        if not (starts and ends and via) or not self.ways.keys() >= {*starts, *ends}:
            return None
        is_single = len({*starts}) == len({*ends}) == 1
        if not is_single and tags.get("restriction") not in ("no_entry", "no_exit"):
            return None
        if via[0][0] == "n":
            middles = [[via[0][1]]] if len(via) == 1 else []
        elif all(kind == "w" and way in self.ways for kind, way in via):
            middles = [[]]
            for _, way in via:
                both = self.ways[way][0], self.ways[way][0][::-1]
                middles = [m[:-1] + w for m in middles for w in both if not m or m[-1] == w[0]]
        else:
            return None
        found = []
        for start in starts:
            for end in ends:
                options = [
                    (
                        [a, *middle, b],
                        towards != self.one_way(start) != 0,
                        away == -self.one_way(end),
                    )
                    for middle in middles
                    for a, towards in self.beside(start, middle[0], -1)
                    for b, away in self.beside(end, middle[-1], 1)
                ]
                if len(options) > 1:
                    options = [option for option in options if not any(option[1:])]
                if len(options) > 1:
                    options = [
                        one
                        for one in options
                        if self.turn_of(one[0]) in tags.get("restriction", "")
                    ]
                if len(options) != 1:
                    return None
                found.append(tuple(options[0][0]))
        return found

    def beside(self, way, node, sense):
        """Yield a node's neighbours in a way, each with 1 if travel between them is along the
        way."""
        for one, other in pairwise(self.ways[way][0]):
            if one in self.position and other in self.position:
                yield from [(other, sense)] * (one == node) + [(one, -sense)] * (other == node)

    def turn_of(self, nodes):
        angle = (self.bearing(nodes[-2:]) - self.bearing(nodes[1::-1]) + 32) % 64 * 360 / 64
        kinds = (25, "straight"), (160, "right"), (200, "u_turn"), (335, "left"), (361, "straight")
        return next(kind for limit, kind in kinds if angle < limit)


class Road(NamedTuple):
    nodes: tuple
    flags: int
    weight: int
    is_point: bool
    setting_out: int
    arriving: int


class StreetReference:
    """A turn-aware Dijkstra over an extract's directed roads. Road 2i + 1 is road 2i backwards."""

    def __init__(self, extract, profile_name, driving_side, settings=None, height_dm=None):
        self.extract, self.side, self.height_dm = extract, driving_side, height_dm
        self.profile = load_profile(profile_name, settings or {})[1]
        self.evaluator = Evaluator(self.profile, drives_left=driving_side == "left")
        self.roads, self.out = [], defaultdict(list)
        self.facts = {
            node: self.evaluator.node(facts)
            for node, tags in extract.node_tags.items()
            if (facts := node_facts(tags))
        }
        self.cut_into_roads()
        self.rules, self.may_turn_back = [], set()
        for tags, members in extract.relations:
            for nodes in extract.sequences(tags, members) or ():
                self.add_rule(tags, nodes, members)
        if self.profile["obeys_restrictions"]:
            self.rules += [(flag.FORBIDS, turn) for turn in self.cuts_across_roundabouts()]
        self.starting_with = defaultdict(list)
        for rule in self.rules:
            self.starting_with[rule[1][0]].append(rule)
        self.turns = {}

    def cut_into_roads(self):
        extract, pieces = self.extract, []
        for way, (nodes, tags) in extract.ways.items():
            if "duration" in tags and all(node in extract.position for node in nodes):
                tags = tags | {
                    "@length": str(sum(map(extract.millimetres, nodes, nodes[1:])) / 1000)
                }
            runs = [[]]
            for node in nodes:
                runs[-1].append(node) if node in extract.position else runs.append([])
            pieces += [(way, run, tags) for run in runs if len(run) > 1]
        uses = Counter(node for _, run, _ in pieces for node in (*run, run[0], run[-1]))
        self.way_of, self.time_pace = [], []
        for way, run, tags in pieces:
            stops = [i for i, node in enumerate(run) if uses[node] > 1 or node in self.facts]
            stops += [(a + b) // 2 for a, b in pairwise(stops) if run[a] == run[b]]
            rules = self.evaluator.way(tags)
            for a, b in pairwise(sorted(stops)):
                line = tuple(run[a : b + 1])
                dm = (sum(map(extract.millimetres, line, line[1:])) + 50) // 100
                for nodes, (flags, pace, time, _) in zip((line, line[::-1]), rules, strict=True):
                    self.out[nodes[0]].append(len(self.roads))
                    bearings = extract.bearing(nodes), extract.bearing(nodes[::-1]) + 32
                    weight = (pace * self.weighed_dm(nodes, tags, flags, dm) + 2048) >> 12
                    self.roads.append(Road(nodes, flags, weight, dm == 0, *bearings))
                    self.way_of.append(way)
                    self.time_pace.append(time)

    def weighed_dm(self, nodes, tags, flags, dm, factor=hills.weight_factor):
        if not self.height_dm:
            return dm
        heights, runs = (
            map(self.height_dm.get, nodes),
            map(self.extract.millimetres, nodes, nodes[1:]),
        )
        factor_at = functools.partial(factor, self.profile, tags, flags)
        return hills.level_length(dm, heights, list(runs), factor_at)

    def add_rule(self, tags, nodes, members):
        def road_along(one, other, role):
            ways = {way for _, way in members[role]}
            return next(
                r
                for r in self.out[one]
                if self.roads[r].nodes[1] == other and self.way_of[r] in ways
            )

        roads, at = [road_along(nodes[1], nodes[0], "from") ^ 1], 1
        while at < len(nodes) - 1:
            roads.append(
                road_along(nodes[at], nodes[at + 1], "via" if at < len(nodes) - 2 else "to")
            )
            at += len(self.roads[roads[-1]].nodes) - 1
        binds = any(
            k.startswith("restriction") and v.startswith(("no_", "only_")) and "_on_red" not in v
            for k, v in tags.items()
        )
        for junction in (self.roads[road].nodes[0] for road in roads[1:] if binds):
            self.may_turn_back |= {junction, *(self.roads[r].nodes[-1] for r in self.out[junction])}
        effect = self.evaluator.restriction(tags) if binds and "hour_on" not in tags else None
        if effect in (flag.FORBIDS, flag.REQUIRES):
            self.rules.append((effect, tuple(roads)))

    def cuts_across_roundabouts(self):
        """Yield the turns from an entry to an exit that the ring passes first, at one node."""

        def is_driven(road, in_ring):
            way = self.way_of[road]
            tags, sense = self.extract.ways[way][1], self.extract.one_way(way)
            if osmtags.RANK[tags["highway"]] > 7 or tags["highway"] in osmtags.CROSSINGS:
                return False
            is_ring = tags.get("junction") in ("roundabout", "circular")
            return is_ring == in_ring and sense in (1 - road % 2 * 2, *[0] * (not in_ring))

        sense = 1 if self.side == "left" else -1
        for out in self.out.values():
            comes = [road for road in out if is_driven(road ^ 1, True)]
            goes = [road for road in out if is_driven(road, True)]
            for back, on in itertools.product(comes, goes):
                first = self.roads[back].setting_out
                place = {road: sense * (self.roads[road].setting_out - first) % 64 for road in out}
                for entry, exit in itertools.permutations(out, 2):
                    is_turn = is_driven(entry ^ 1, False) and is_driven(exit, False)
                    if is_turn and place[exit] < place[entry] < place[on]:
                        yield entry ^ 1, exit

    def change(self, number, road, kmh):
        """Give a road of one piece a speed, or close it."""
        tags = self.extract.ways[self.way_of[number]][1]
        _, weight_pace, time_pace, _ = self.evaluator.way(tags)[number % 2]
        if kmh and self.profile["minimize"] == "duration":
            weight_pace = weight_pace * (36 * 4096 // kmh) // time_pace
        if kmh == 0 and not road.flags & flag.EXIT_ONLY:
            weight_pace *= 10  # so that whoever is led out takes the first exit
        decimetres = (self.extract.millimetres(*road.nodes) + 50) // 100
        decimetres = self.weighed_dm(road.nodes, tags, road.flags, decimetres)
        flags = road.flags | flag.CLOSED * (kmh == 0)
        self.roads[number] = road._replace(
            flags=flags, weight=(weight_pace * decimetres + 2048) >> 12
        )
        self.turns = {}

    def binds(self, effect, roads):
        flags = (self.roads[road].flags & (flag.PASSABLE | flag.CLOSED) for road in roads[1:])
        return effect == flag.FORBIDS or all(one == flag.PASSABLE for one in flags)

    def is_open(self, road):
        return self.roads[road].flags & (flag.PASSABLE | flag.EXIT_ONLY) == flag.PASSABLE

    def is_ridden(self, road):
        return self.is_open(road) and not self.roads[road].flags & flag.PUSHED

    def history_after(self, history, road):
        """Return the last roads driven, as far back as some rule cares; None if one is broken."""
        driven, kept = (*history, road), (road,)
        for i in reversed(range(len(history))):
            tail = driven[i:]
            for effect, roads in self.starting_with[tail[0]]:
                is_under_way = len(tail) <= len(roads) and roads[: len(tail) - 1] == tail[:-1]
                if is_under_way and self.binds(effect, roads):
                    if roads == tail if effect == flag.FORBIDS else roads[len(tail) - 1] != road:
                        return None
                    kept = tail if roads[: len(tail)] == tail != roads else kept
        return kept

    def seconds(self, table, key):
        return round(100 * self.profile[table].get(key, 0))

    def entering(self, flags, onto):
        new = onto & ~flags
        delay = self.seconds("delays", "ferry_s") * bool(new & flag.FERRY)
        delay += self.seconds("delays", "alternating_s") * bool(new & flag.ALTERNATING)
        delay += self.seconds("delays", "dismount_s") * bool(new & flag.PUSHED)
        return delay, self.seconds("penalties", "ends_only_s") * bool(new & flag.RESTRICTED)

    def turning(self, before, road):
        right = (road.setting_out - before.arriving) % 64 * 360 / 64
        key = "turn_s" if (right < 180) == (self.side == "right") else "turn_across_s"
        share = min(1.5, max(0, min(right, 360 - right) - 20) / 70)
        return round(100 * (self.profile["delays"].get(key, 0) * share))

    def may_enter(self, before, road):
        """Tell whether a road is open, or else closed or avoided as the one before it is."""
        flags = self.roads[road].flags
        return flags & flag.PASSABLE and not flags & ~before.flags & flag.EXIT_ONLY

    def turns_from(self, history):
        before, turns, is_stuck = self.roads[history[-1]], [], True
        node, back = before.nodes[-1], history[-1] ^ 1
        blocks, wait, node_flags = self.facts.get(node, (False, 0, 0))
        is_private = node_flags & flag.RESTRICTED
        is_junction = sum(self.is_ridden(r) or self.is_ridden(r ^ 1) for r in self.out[node]) > 2
        for number in self.out[node] if not blocks else ():
            road, after = self.roads[number], self.history_after(history, number)
            if number != back and self.may_enter(before, number) and after:
                delay, penalty = self.entering(before.flags, road.flags)
                if is_private and not (before.flags | road.flags) & flag.RESTRICTED:
                    penalty += self.seconds("penalties", "ends_only_s")
                circles = before.flags & road.flags & flag.ROUNDABOUT
                if is_junction and not (circles or before.is_point or road.is_point):
                    delay += self.turning(before, road)
                is_stuck &= penalty > 0 or bool(road.flags & ~before.flags & flag.PUSHED)
                turns.append((after, delay + wait, penalty))
        after = self.history_after(history, back)
        is_stuck |= bool(node_flags & flag.TURNING_PLACE)
        allowed = self.profile["obeys_restrictions"] and (is_stuck or node in self.may_turn_back)
        if allowed and self.may_enter(before, back) and after:
            delay, penalty = self.entering(before.flags, self.roads[back].flags)
            penalty += self.seconds("penalties", "u_turn_s" if is_stuck else "last_resort_u_turn_s")
            turns.append((after, delay + self.seconds("delays", "u_turn_s"), penalty))
        timed = self.profile["minimize"] == "duration"
        return [(after, delay * timed + penalty) for after, delay, penalty in turns]

    def weight(self, road, cost):
        """Return a road's weight for one who enters it at some cost."""
        return self.roads[road].weight

    def first_of(self, roads):
        """Choose among `roads` those on which one may set out."""
        return roads

    def costs_from(self, start):
        """Return the cost from `start` to each junction that can be reached."""
        first, inside = list(filter(self.is_open, self.out[start])), -1
        first = first or [one for one in self.out[start] if self.roads[one].flags & flag.PASSABLE]
        for road in first:
            inside &= self.roads[road].flags
        timed, queue = self.profile["minimize"] == "duration", []
        for road in self.first_of(first):
            flags = self.roads[road].flags
            extra = self.entering(0, flags)[0] * timed + self.entering(inside, flags)[1]
            heapq.heappush(queue, (extra + self.weight(road, extra), (road,)))
        costs, done = {start: 0}, set()
        while queue:
            cost, history = heapq.heappop(queue)
            if history not in done:
                done.add(history)
                if self.is_open(history[-1]):
                    costs.setdefault(self.roads[history[-1]].nodes[-1], cost)
                if history not in self.turns:
                    self.turns[history] = self.turns_from(history)
                for after, turn in self.turns[history]:
                    heapq.heappush(
                        queue, (cost + turn + self.weight(after[-1], cost + turn), after)
                    )
        return costs


class Law:
    """A check of routes against the file's one-ways and plain restrictions, by car or bicycle."""

    def __init__(self, extract, mode):
        self.hops, self.rules = set(), defaultdict(list)
        for way, (nodes, tags) in extract.ways.items():
            exempt = tags.get("oneway:bicycle") == "no" or any(
                "opposite" in v or (k.endswith(":oneway") and v != tags.get("oneway"))
                for k, v in tags.items()
            )
            sense = 0 if mode == "foot" or (mode == "bicycle" and exempt) else extract.one_way(way)
            self.hops.update(pairwise(nodes) if sense >= 0 else ())
            self.hops.update(pairwise(nodes[::-1]) if sense <= 0 else ())
        for tags, members in extract.relations:
            value = tags.get("restriction", "")
            if mode != "foot" and mode not in tags.get("except", "") and "hour_on" not in tags:
                for nodes in extract.sequences(tags, members) or ():
                    if "_on_red" not in value and (
                        value[:3] == "no_" or set(pairwise(nodes)) <= self.hops
                    ):
                        self.rules[nodes[:2]].append((value, nodes))

    def broken_by(self, path, steps=()):
        """List what a path breaks. Along steps that say to push, it may go against a one-way."""
        spans = [(a.geometry_index, b.geometry_index) for a, b in pairwise(steps) if a.is_pushed]
        lawful = {hop for first, last in spans for hop in pairwise(path[first : last + 1])}
        broken = [hop for hop in pairwise(path) if hop not in self.hops and hop not in lawful]
        for i, hop in enumerate(pairwise(path)):
            for value, nodes in self.rules.get(hop, ()):
                driven = tuple(path[i : i + len(nodes)])
                if (
                    driven == nodes
                    if value[:3] == "no_"
                    else value[:5] == "only_" and driven != nodes[: len(driven)]
                ):
                    broken.append((value, nodes))
        return broken
