"""The options of every command that reads a map."""

import argparse
from typing import Any

import pocketroute as pr
from overlay.query.journey import RADIUS_M
from pocketroute.base.options import device_names
from pocketroute.directions.phrases import ENGLISH, LANGUAGES
from pocketroute.store.folder import TIMEOUT_S
from pocketroute.store.session import session_of


def add_map_options(parser: argparse.ArgumentParser, cache: str | None = None) -> None:
    parser.add_argument(
        "map", metavar="MAP", help="the map's folder, or its redis:// or https:// URL"
    )
    group = parser.add_argument_group("reading the map")
    group.add_argument(
        "--cache", default=cache, metavar="SIZE", help=f"default: {cache or '2M; for a URL, 32M'}"
    )
    group.add_argument("--block-cache", metavar="SIZE", help="in place of its share of the cache")
    group.add_argument("--cell-cache", metavar="SIZE", help="the same for decoded cells")
    group.add_argument("--block-size", metavar="SIZE", help="default: 4096; for a URL, 1024")
    group.add_argument(
        "--device",
        help=f"{', '.join(device_names())} or a .toml file; default: buffered. "
        "After simulated flash, :wait makes it take real time",
    )
    add_timeout_option(group)


def add_timeout_option(parser: Any) -> None:
    parser.add_argument(
        "--timeout",
        type=float,
        default=TIMEOUT_S,
        metavar="SECONDS",
        help="for each try at a server; default: %(default).0f",
    )


def add_metric_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--metric", metavar="NAME", help="needed if the map has several")


def add_radius_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--radius",
        type=float,
        default=RADIUS_M,
        metavar="METRES",
        help="how far a position may be from a road; default: %(default).0f",
    )


def add_worker_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--processes", type=int, default=1, metavar="N", help="default: 1")
    parser.add_argument(
        "--threads", type=int, metavar="N", help="in each process; default: all cores, or 1 in each"
    )


def add_wording_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--language", default=ENGLISH, help=f"of the steps: {', '.join(LANGUAGES)} (default: en)"
    )
    parser.add_argument("--phrases", metavar="FILE", help="a TOML file that words the steps")


def wording_of(options: argparse.Namespace) -> dict[str, Any]:
    return {"language": options.language, "phrases": options.phrases}


def open_map(options: argparse.Namespace, **more: Any) -> pr.Roads:
    return pr.open(
        options.map,
        options.cache,
        options.block_size,
        options.device,
        timeout_s=options.timeout,
        block_cache=options.block_cache,
        cell_cache=options.cell_cache,
        **more,
    )


def derived_size(roads: pr.Roads, metric: str | None, kind: str) -> int:
    """Return the bytes of a metric's hierarchy or oracle."""
    session = session_of(roads)
    return session.folder.derived_path(session.snapshots.overlay(metric), kind).stat().st_size
