"""Seeded random places and pairs on a map."""

import contextlib
import json
import random
import urllib.request
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pocketroute as pr
from benchmarks.support.bench import Missing
from extmem.device import Device
from pocketroute.experiments.queries import SampleQuery, Sampler
from pocketroute.store.folder import Folder
from pocketroute.store.snapshots import Snapshots

RADIUS_M, TRIES = 200, 100  # for each place or pair that is wanted

Pair = tuple[pr.Point, pr.Point]


def queries_on(path: Path, metric: str, count: int, seed: int = 1) -> list[SampleQuery]:
    """Return queries between random vertices or junctions that have a route."""
    return Sampler(Snapshots(Folder(path, Device())).overlay(metric), seed).draw(count, False)


def view_of(path: Path) -> list[float]:
    """Return the west, south, east and north of a map, as its server gives them."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with (
        pr.open(path) as roads,
        pr.Server(roads, port=0) as server,
        direct.open(f"{server.url}/map/v1") as answer,
    ):
        return json.load(answer)["view"]


def places_on(path: Path, seed: int = 1) -> Iterator[pr.Point]:
    """Yield random positions within `RADIUS_M` of a road for cars."""
    chance, (west, south, east, north) = random.Random(seed), view_of(path)
    with pr.open(path, cache="16M") as roads:
        while True:
            place = pr.Point(chance.uniform(south, north), chance.uniform(west, east))
            with contextlib.suppress(pr.InputError):
                roads.cost(place, place, "car", radius_m=RADIUS_M)
                yield place


def routable_pairs(path: Path, count: int) -> list[Pair]:
    """Return pairs of `places_on` a map that have a route by car."""
    places, pairs = places_on(path), []
    with pr.open(path, cache="32M") as roads:
        for pair in islice(zip(places, places, strict=True), TRIES * count):
            with contextlib.suppress(pr.NoRoute):
                roads.cost(*pair, "car")
                pairs.append(pair)
            if len(pairs) == count:
                return pairs
    raise Missing("a map on which more places have a route")
