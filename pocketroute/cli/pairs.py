"""`pocketroute route --pairs`: one row out for each row in. A row that has no answer says why."""

import argparse
import csv
import sys
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import pocketroute as pr
from pocketroute.cli.console import counted, say
from pocketroute.importers.pairs import Pair, PairList
from pocketroute.routing.formats import as_plain_cell

NO_ROUTE = "no route"
AT_ONCE, SORTED_AT_ONCE = 256, 1 << 17  # rows; the latter where their order matters for speed


def columns_for(roads: pr.Roads, guided: dict[str, Any]) -> list[str]:
    """Return the fields of `Totals` to write, which depend on the map and the guided options."""
    columns = ["cost", "distance_m", "duration_s"] if roads.has_streets else ["cost"]
    columns += ["exact", "lower_bound"] * bool(guided)
    columns += ["upper_bound", "is_prefix"] * ("prefix" in guided)
    columns += ["is_prefix"] * ("moves" in guided)
    return columns + ["arrive"] * ("depart" in guided)


def cell_for(value: Any) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return value.isoformat() if hasattr(value, "isoformat") else value


def route_batch(
    roads: pr.Roads, pairs: list[Pair], metric: str, settings: dict[str, Any]
) -> list[tuple[Pair, "pr.Totals | pr.Error"]]:
    """Route a batch, and return each pair with its totals or its error."""
    readable = [pair.places for pair in pairs if pair.places]
    answers = iter(roads.totals(readable, metric, **settings))
    return [(pair, next(answers) if pair.places else pr.InputError(pair.error)) for pair in pairs]


def batches_of(pairs: PairList, size: int) -> Iterator[list[Pair]]:
    """Yield the pairs in batches. There is at least one, which may be empty."""
    rows = iter(pairs)
    yield list(islice(rows, size))
    while batch := list(islice(rows, size)):
        yield batch


def route_pairs(
    roads: pr.Roads,
    options: argparse.Namespace,
    guided: dict[str, Any],
    cluster: "pr.Cluster | None",
) -> None:
    """Route each pair of a file, write CSV to standard output, and report the counts."""
    pairs, metric = PairList(options.pairs), roads.metric_name(options.metric)
    columns = columns_for(roads, guided)
    settings = guided | {"radius_m": options.radius, "cluster": cluster}
    out, outcomes = csv.writer(sys.stdout, lineterminator="\n"), Counter[str]()
    for batch in batches_of(pairs, SORTED_AT_ONCE if guided or cluster else AT_ONCE):
        answers = route_batch(roads, batch, metric, settings)
        if not outcomes:
            out.writerow([*pairs.roles, *columns, "error"])
        for pair, answer in answers:
            values: list[object] = [""] * len(columns)
            if isinstance(answer, pr.Error):
                error = NO_ROUTE if isinstance(answer, pr.NoRoute) else str(answer)
            else:
                values, error = [cell_for(getattr(answer, name)) for name in columns], ""
            out.writerow([*map(as_plain_cell, pair.cells), *values, as_plain_cell(error)])
            outcomes["answered" if not error else error if error == NO_ROUTE else "bad"] += 1
    sys.stdout.flush()
    say(
        f"{counted(outcomes.total(), 'pair')}: {outcomes['answered']:,} answered, "
        f"{outcomes[NO_ROUTE]:,} without a route, {outcomes['bad']:,} with an error"
    )
