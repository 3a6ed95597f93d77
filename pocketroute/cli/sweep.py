"""`pocketroute sweep`."""

import argparse
import contextlib
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from extmem.blockfile import storage_errors
from extmem.device import Device
from extmem.outputs import replacing
from extmem.progress import reporting
from extmem.stores import STORES
from overlay.metric.kinds import KINDS, PRACTICAL_KINDS
from overlay.metric.overlayfile import OverlayFile
from overlay.search.searcher import DEFAULT_STRATEGY, STRATEGIES
from pocketroute.base.options import (
    block_size_in_bytes,
    count_within,
    device_names,
    device_of,
    one_of,
    size_in_bytes,
)
from pocketroute.cli.console import ProgressBar, counted, say
from pocketroute.experiments.measure import REGIMES
from pocketroute.experiments.queries import Sampler
from pocketroute.experiments.report import as_csv, as_html, as_options
from pocketroute.experiments.sweep import (
    METHODS,
    SweepPlan,
    kinds_unpacked_by,
    recommend,
    scores,
    sweep,
)
from pocketroute.metrics.live import live_state
from pocketroute.store.folder import Folder
from pocketroute.store.open import CACHE
from pocketroute.store.snapshots import Snapshots

T = TypeVar("T")
MOST_QUERIES, MOST_SETTINGS = 1_000_000, 10_000
UNPACKING = {"no": False, "yes": True} | dict.fromkeys(METHODS, True)
USUAL_CACHES = "512K,2M,16M"
ALL_BLOCK_SIZES = [512 << power for power in range(8)]  # to 64K
ALL_CACHES = [1 << power for power in range(18, 27)]  # 256K to 64M


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", metavar="MAP", help="the map's folder; it is not changed")
    parser.add_argument("--metric", metavar="NAME", help="needed if the map has several")
    parser.add_argument(
        "-o", "--output", default="sweep", metavar="NAME", help="writes NAME.csv and NAME.html"
    )
    parser.add_argument(
        "--queries", type=int, default=100, metavar="N", help="default: %(default)s"
    )
    parser.add_argument("--ranked", action="store_true", help="by Dijkstra rank, not at random")
    parser.add_argument("--seed", type=int, default=1)
    lists = parser.add_argument_group(
        "what to try",
        "Each takes a list with commas, or `all`. For blocks that is every power of two from 512 "
        "to 64K, and for a cache from 256K to 64M. It leaves out the overlay `full`, and the "
        "methods of unpacking.",
    )
    for flag, default, known in (
        ("--block-size", "512,4K,16K,64K", ()),
        ("--cache", USUAL_CACHES, ()),
        ("--block-cache", None, ()),
        ("--cell-cache", None, ()),
        ("--overlay", None, KINDS),
        ("--strategy", DEFAULT_STRATEGY, STRATEGIES),
        ("--device", "sd-a1", [*device_names(), "a .toml file"]),
        ("--store", None, STORES),
        ("--regime", "all", REGIMES),
        ("--unpacking", "all", UNPACKING),
    ):
        choices = f"{', '.join(known)}; " if known else ""
        unset = "its share of the cache" if flag.endswith("-cache") else "as the map is"
        explained = f"{choices}default: {default or unset}"
        lists.add_argument(flag, default=default, metavar="LIST", help=explained)


def listed(text: str, parse: Callable[[str], T], every: Iterable[T]) -> list[T]:
    """Parse a list with commas, dropping repeats. The word `all` stands for `every`."""
    words = (word.strip() for word in text.split(","))
    return list(
        dict.fromkeys(
            one for word in words for one in (every if word.lower() == "all" else [parse(word)])
        )
    )


def among(
    text: str, known: Iterable[str], what: str, every: Iterable[str] | None = None
) -> list[str]:
    """Parse a list of known names with commas, or `all`."""
    return listed(text, lambda word: one_of(word.lower(), known, what), every or known)


def cache_sizes(text: str | None, what: str) -> list[int | None]:
    return (
        [None]
        if text is None
        else [*listed(text, lambda word: size_in_bytes(word, what), ALL_CACHES)]
    )


def kinds_for(options: argparse.Namespace, own: str, unpacking: list[str]) -> list[str]:
    """Return the overlay kinds to try: as given, or in the forms that the methods of unpacking
    need."""
    kinds = among(options.overlay or own, KINDS, "overlay kind", PRACTICAL_KINDS)
    forms = [
        form for word in unpacking if word in METHODS for form in kinds_unpacked_by(word, kinds)
    ]
    return list(dict.fromkeys((kinds if "yes" in unpacking or not forms else []) + forms))


def plan_of(options: argparse.Namespace, overlay: OverlayFile) -> SweepPlan:
    """Check the options, draw the queries, and return the sweep's plan."""
    devices = listed(options.device, str, device_names())
    for device in devices:
        device_of(device)
    unpacking = among(options.unpacking, UNPACKING, "unpacking", ("no", "yes"))
    # Where one cache is varied by itself, the other keeps its usual size unless that is asked for.
    is_apart = (options.block_cache or options.cell_cache) and options.cache is USUAL_CACHES
    plan = SweepPlan(
        choices={
            "device": devices,
            "store": among(options.store or overlay.graph.file.handle.store_name, STORES, "store"),
            "overlay": kinds_for(options, overlay.meta["overlay"], unpacking),
            "strategy": among(options.strategy, STRATEGIES, "strategy"),
            "block_size": listed(options.block_size, block_size_in_bytes, ALL_BLOCK_SIZES),
            "cache": cache_sizes(CACHE if is_apart else options.cache, "the cache"),
            "block_cache": cache_sizes(options.block_cache, "the block cache"),
            "cell_cache": cache_sizes(options.cell_cache, "the cell cache"),
        },
        regimes=among(options.regime, REGIMES, "regime"),
        unpacking=list(dict.fromkeys(UNPACKING[word] for word in unpacking)),
        queries=[],
        warm_ups=[],
    )
    count_within(len(plan.settings()), "the number of settings", MOST_SETTINGS)
    count = count_within(options.queries, "the number of queries", MOST_QUERIES)
    sampler = Sampler(overlay, options.seed)
    return plan._replace(
        queries=sampler.draw(count, options.ranked), warm_ups=sampler.draw(count, options.ranked)
    )


def scratch_near(folder: Folder) -> tempfile.TemporaryDirectory[str]:
    """Make a temporary folder, beside the map if possible.

    The map's own storage is what a real device should measure.
    """
    with contextlib.suppress(OSError):
        return tempfile.TemporaryDirectory(prefix=".sweep-", dir=folder.path.parent)
    return tempfile.TemporaryDirectory()


def run(options: argparse.Namespace) -> None:
    folder = Folder(options.map, Device())
    stem = options.output.removesuffix(".csv").removesuffix(".html")
    table, report = Path(stem + ".csv"), Path(stem + ".html")
    with contextlib.closing(Snapshots(folder)) as snapshots:
        overlay = live_state(snapshots.overlay(options.metric))
        plan = plan_of(options, overlay)
        about = (
            f"{counted(len(plan.queries), 'query', 'queries')} "
            f"{'by Dijkstra rank' if options.ranked else 'between random places'} (seed "
            f"{options.seed}) under {counted(len(plan.settings()), 'setting')}, for the metric "
            f"{overlay.meta['name']} on "
            f"{counted(overlay.graph.meta['vertices'], 'vertex', 'vertices')}."
        )
        say(about)
        # The outputs are opened first, so that a bad path costs no time.
        with replacing(table) as rows_out, replacing(report) as page_out:
            with storage_errors("work beside", folder.path), scratch_near(folder) as scratch:
                rows = list(sweep(overlay, plan, Path(scratch), reporting(ProgressBar())))
            rows_out.write(as_csv(rows).encode(errors="replace"))
            page_out.write(
                as_html(rows, f"Sweep of {folder.path.name}", about).encode(errors="replace")
            )
    for device, setting in recommend(rows).items():
        print(
            f"{device}: {as_options(setting)} ({scores(rows)[setting]:.3g} ms a query)", flush=True
        )
    say(f"wrote {table} and {report}")
