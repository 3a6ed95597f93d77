"""`pocketroute info`."""

import argparse
import json
from collections.abc import Iterator
from typing import Any

from pocketroute.cli.console import counted, readable_size
from pocketroute.cli.map_options import add_map_options, open_map
from pocketroute.routing.formats import CREDIT, printable


def describe(parser: argparse.ArgumentParser) -> None:
    add_map_options(parser)
    parser.add_argument("--json", action="store_true", help="for programs")


def import_summary(streets: dict[str, Any]) -> str:
    """Return lines that say what an import from OpenStreetMap kept and dropped."""
    lines = []
    for title in ("kept", "dropped"):
        counts = streets["summary"][title]
        lines.append(f"{title}:" + ("" if counts else " nothing"))
        lines += (
            f"{count:>12,}  {printable(what)}"
            for what, count in sorted(counts.items(), key=lambda item: -item[1])
        )
    side = f"traffic keeps {streets['driving_side']} ({streets['driving_side_from']})"
    return "\n".join([*lines, side])


def regions_line(info: dict[str, Any]) -> str:
    """Return the words for the regions that a map has, and for how many it lacks."""
    present, absent = info["regions"]["present"], info["regions"]["absent"]
    count = f"{len(present):,} of {counted(len(present) + len(absent), 'region')}"
    return count + f": {', '.join(map(printable, present))}" * bool(present)


def parts_of(metric: dict[str, Any]) -> Iterator[str]:
    """Yield a phrase for a metric's overlay kind, its overrides and each of its derived files."""
    yield metric["overlay"]
    if metric["overrides"]:
        yield counted(metric["overrides"], "override")
    if metric["hierarchy"]:
        yield f"{metric['hierarchy']} hierarchy"
    yield from (f"{state} {kind} oracle" for kind, state in metric["oracles"].items())
    if times := metric["times"]:
        yield f"{times['state']} times in {times['zone']} ({readable_size(times['bytes'])})"
        if times["landmarks"]:
            yield counted(times["landmarks"], "landmark")


def run(options: argparse.Namespace) -> None:
    with open_map(options) as roads:
        info = roads.info()
    if options.json:
        print(json.dumps(info, indent=2))
        return
    print(f"{counted(info['vertices'], 'vertex', 'vertices')}, {counted(info['arcs'], 'arc')}")
    if info["openstreetmap"]:
        print(f"map data {CREDIT}\n{import_summary(info['openstreetmap'])}")
    else:
        print(f"weight columns: {', '.join(info['columns'])}")
    if info["regions"]:
        print(f"\n{regions_line(info)}")
        print(f"not added: {', '.join(map(printable, info['regions']['absent'])) or 'none'}")
    print(f"\n{'level':<6}{'cell size':>12}{'cells':>10}{'boundary vertices':>19}{'cut arcs':>11}")
    for number, level in enumerate(info["levels"], 1):
        print(
            f"{number:<6}{level['cell_size']:>12,}{level['cells']:>10,}"
            f"{level['boundary_vertices']:>19,}{level['cut_arcs']:>11,}"
        )
    print(
        f"\ngraph: {readable_size(info['bytes'])}, "
        f"format {info['format_version']}, in {info['store']}"
        + ", compact" * info["compact"]
        + f", with {counted(info['parts'], 'part')}" * bool(info["parts"])
    )
    groups: dict[str, int] = {}
    for name, size in info["sections"].items():
        groups[name.partition(".")[0]] = groups.get(name.partition(".")[0], 0) + size
    for name, size in sorted(groups.items(), key=lambda item: -item[1]):
        print(f"  {name:<16}{readable_size(size):>10}")
    if info["index_bytes"] and not info["regions"]:
        print(f"index of places: {readable_size(info['index_bytes'])}")
    print("\nmetrics:" + ("" if info["metrics"] else " none yet; see `pocketroute customize`"))
    for name, metric in info["metrics"].items():
        print(f"  {name:<16}{readable_size(metric['bytes']):>10}  {', '.join(parts_of(metric))}")
