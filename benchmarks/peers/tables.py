"""Tables beside OSRM's: our overlay against its MLD, and our hierarchy against its CH and MLD.

Both sides snap the places, and give durations and distances. OSRM's stay in its own objects.
"""

import functools

import osrm

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks, Source
from benchmarks.support.maps import street_map
from benchmarks.support.osrm_maps import engines_for, shared_places
from benchmarks.support.pages import by_rows, duration, verdict
from benchmarks.support.plots import Plot, times_plot
from benchmarks.support.timing import medians

SIDES, TABULATED = (3, 10, 30, 100, 300, 1000), (10, 100, 1000)
OVERLAY, HIERARCHY, MLD, CH = "Our overlay", "Our hierarchy", "OSRM's MLD", "OSRM's CH"
CH_DURATIONS = "OSRM's CH, durations alone"


def seconds_by_side(bench: Bench, source: Source) -> dict[int, dict[str, float]]:
    path, engines = street_map(bench, source).copy(bench, "car"), engines_for(bench, source)
    places, seconds = shared_places(path, engines["MLD"]), {}
    with pr.open(path, "64M") as roads:
        roads.contract()
        roads.table(places)  # which loads the hierarchy, and fills the cache
        for side in SIDES:
            ours = functools.partial(roads.table, places[:side], threads=1)
            asked = functools.partial(
                osrm.TableParameters, coordinates=[x[::-1] for x in places[:side]]
            )
            both = asked(annotations=["duration", "distance"])
            calls = {
                OVERLAY: functools.partial(ours, algorithm="overlay"),
                HIERARCHY: ours,
                MLD: functools.partial(engines["MLD"].Table, both),
                CH: functools.partial(engines["CH"].Table, both),
                CH_DURATIONS: functools.partial(engines["CH"].Table, asked()),
            }
            seconds[side] = medians(calls, bench.size(3, 7) if side > 100 else 21)
    return seconds


def measure(bench: Bench) -> Blocks:
    times = {source.name: seconds_by_side(bench, source) for source in bench.extracts}
    tables = {f"{x:,} x {x:,}: {name}": own[x] for x in TABULATED for name, own in times.items()}
    for block, ours, others in (
        ("hierarchy", HIERARCHY, (CH, CH_DURATIONS, MLD)),
        ("overlay", OVERLAY, (MLD, CH)),
    ):
        rows = {
            name: {ours: duration(own[ours])}
            | {x: f"{duration(own[x])}; we are {verdict(own[ours], own[x])}" for x in others}
            for name, own in tables.items()
        }
        yield block, by_rows(rows)
    name, own = next(iter(times.items()))
    series = {
        who: {side: own[side][who] for side in SIDES} for who in (OVERLAY, HIERARCHY, MLD, CH)
    }
    plot = Plot(bench.docs, "tables", f"CPU time of a square table in {name}; lower is better")
    yield "plot", times_plot(plot, series, "Places on each side", "{:,}".format)
