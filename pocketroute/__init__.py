"""An offline routing engine for small devices: exact routes from a few block reads.

    import pocketroute as pr

    pr.build("bay.gr.gz", "bay.map")
    with pr.open("bay.map") as roads:
        roads.customize("weight")
        print(roads.route(81762, 146103).nodes)

The names in `__all__` are the public interface.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pocketroute import shadowing

shadowing.check()  # before anything imports the engine's packages

from extmem.errors import Cancelled, CorruptMap, Error, GaveUp, InputError, NoRoute, StorageError
from extmem.kernel import Entry
from extmem.reader import IO
from pocketroute.native.loader import locate
from pocketroute.navigation.step import Step
from pocketroute.places import Line, Point, Stop
from pocketroute.roads import Roads, open
from pocketroute.route import Leg, Route, Totals

if TYPE_CHECKING:
    from pocketroute.building import build
    from pocketroute.cluster.connection import Cluster
    from pocketroute.converting import convert
    from pocketroute.gazetteer.searching import Found
    from pocketroute.importers.traces import read_trace
    from pocketroute.navigation.fixes import Fix
    from pocketroute.navigation.isochrone import Isochrone
    from pocketroute.navigation.matching import Match, Matched
    from pocketroute.navigation.navigator import Guidance, Navigator
    from pocketroute.oracle.wishes import Penalties
    from pocketroute.packing import pack, unpack
    from pocketroute.remote.publishing import Published, publish
    from pocketroute.server.app import wsgi_app
    from pocketroute.server.running import Server
    from pocketroute.tables.table import Table
    from pocketroute.tables.trips import Trip
    from pocketroute.timed.importing import Imported
    from pocketroute.timed.trees import Tree
    from pocketroute.traffic.rows import Override, Update
    from pocketroute.verifying import verify

Entry.locate = locate

__version__ = "0.1.0"
__all__ = [
    "IO",
    "Cancelled",
    "Cluster",
    "CorruptMap",
    "Error",
    "Fix",
    "Found",
    "GaveUp",
    "Guidance",
    "Imported",
    "InputError",
    "Isochrone",
    "Leg",
    "Line",
    "Match",
    "Matched",
    "Navigator",
    "NoRoute",
    "Override",
    "Penalties",
    "Point",
    "Published",
    "Roads",
    "Route",
    "Server",
    "Step",
    "Stop",
    "StorageError",
    "Table",
    "Totals",
    "Tree",
    "Trip",
    "Update",
    "build",
    "convert",
    "open",
    "pack",
    "publish",
    "read_trace",
    "unpack",
    "verify",
    "wsgi_app",
]

# Imported on first use, so that a program which only routes starts sooner.
_MODULE_OF = {
    "Cluster": "cluster.connection",
    "Fix": "navigation.fixes",
    "Found": "gazetteer.searching",
    "Guidance": "navigation.navigator",
    "Imported": "timed.importing",
    "Isochrone": "navigation.isochrone",
    "Match": "navigation.matching",
    "Matched": "navigation.matching",
    "Navigator": "navigation.navigator",
    "Override": "traffic.rows",
    "Penalties": "oracle.wishes",
    "Published": "remote.publishing",
    "Server": "server.running",
    "Table": "tables.table",
    "Tree": "timed.trees",
    "Trip": "tables.trips",
    "Update": "traffic.rows",
    "build": "building",
    "convert": "converting",
    "pack": "packing",
    "publish": "remote.publishing",
    "read_trace": "importers.traces",
    "unpack": "packing",
    "verify": "verifying",
    "wsgi_app": "server.app",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'pocketroute' has no attribute {name!r}")
    return getattr(importlib.import_module(f"pocketroute.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
