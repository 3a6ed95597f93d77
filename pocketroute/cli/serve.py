"""`pocketroute serve`."""

import argparse
import contextlib
import signal

import pocketroute as pr
from pocketroute.base.memory import limit_kept_memory
from pocketroute.cli.console import ProgressBar, say
from pocketroute.cli.map_options import (
    add_map_options,
    add_radius_option,
    add_wording_options,
    open_map,
    wording_of,
)
from pocketroute.server import library
from pocketroute.server.metrics import metrics_of
from pocketroute.store.session import session_of


def describe(parser: argparse.ArgumentParser) -> None:
    add_map_options(parser, cache="16M")
    parser.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    parser.add_argument("--port", type=int, default=5000, help="default: %(default)s; 0 for any")
    parser.add_argument("--threads", type=int, default=2, metavar="N", help="default: %(default)s")
    parser.add_argument("--read-only", action="store_true", help="refuse to close or reopen roads")
    parser.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="a name to answer under, besides addresses and localhost",
    )
    add_wording_options(parser)
    add_radius_option(parser)


def run(options: argparse.Namespace) -> None:
    limit_kept_memory()
    settings = {"read_only": options.read_only, "hosts": options.allow_host}
    settings |= {"threads": options.threads, "radius_m": options.radius}
    searchers = 2 if options.threads == 1 else options.threads  # a large request may hold one
    with (
        open_map(options, concurrency=searchers, **wording_of(options)) as roads,
        pr.Server(roads, options.host, options.port, **settings) as server,
    ):
        metrics = metrics_of(session_of(roads)) or [roads.metric_name()]
        roads.search("", progress=ProgressBar())  # a map of release one gets its index now
        if not library.is_there():
            say("pocketroute: note: the map page needs `pocketroute fetch`; the API works without")
        say(f"serving {', '.join(metrics)} at {server.url}/ until Ctrl-C")
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with contextlib.suppress(KeyboardInterrupt):
            server.wait()
