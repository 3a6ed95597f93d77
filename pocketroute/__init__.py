"""An offline routing engine for small devices: exact routes from a few block reads.

    import pocketroute as pr

    pr.build("bay.gr.gz", "bay.map")
    with pr.open("bay.map") as roads:
        roads.customize("weight")
        print(roads.route(81762, 146103).nodes)

The names in `__all__` are the public interface.
"""

from pocketroute import launch

launch.prepare()  # first of all, so that the command can be interrupted during its imports

import importlib
from typing import TYPE_CHECKING, Any

from pocketroute import shadowing

shadowing.check()  # before anything imports the engine's packages

from extmem.errors import Cancelled, CorruptMap, Error, GaveUp, InputError, NoRoute, StorageError
from extmem.lang.decorators import EntryPoint
from extmem.reader import IO
from pocketroute.base.places import Line, Point, Stop
from pocketroute.directions.step import Step
from pocketroute.native.loader import locate
from pocketroute.roads import Roads, open
from pocketroute.routing.route import Leg, Route, Totals

if TYPE_CHECKING:
    from pocketroute.gazetteer.found import Found, Nearby
    from pocketroute.gps.files.reading import read_trace
    from pocketroute.gps.fixes import Fix
    from pocketroute.gps.guidance.guidance import Guidance
    from pocketroute.gps.guidance.navigator import Navigator
    from pocketroute.gps.matching.match import Match, Matched
    from pocketroute.guided.penalties import Penalties
    from pocketroute.guided.timed.trees import Tree
    from pocketroute.guided.timed.write_timetable import Imported
    from pocketroute.isochrones.isochrone import Isochrone
    from pocketroute.maps.build import build
    from pocketroute.maps.convert import convert
    from pocketroute.maps.pack import pack, unpack
    from pocketroute.maps.publish import Published, publish
    from pocketroute.maps.regions.change import add, remove
    from pocketroute.maps.regions.split import split
    from pocketroute.maps.upgrade import upgrade
    from pocketroute.maps.verify import verify
    from pocketroute.metrics.overrides import Override, Update
    from pocketroute.server.app import wsgi_app
    from pocketroute.server.listener import Server
    from pocketroute.tables.table import Table
    from pocketroute.tables.trips import Trip
    from pocketroute.workers.connection import Cluster

EntryPoint.locate = locate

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
    "Nearby",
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
    "add",
    "build",
    "convert",
    "open",
    "pack",
    "publish",
    "read_trace",
    "remove",
    "split",
    "unpack",
    "upgrade",
    "verify",
    "wsgi_app",
]

# Imported on first use, so that a program which only routes starts sooner.
_MODULE_OF = {
    "Cluster": "workers.connection",
    "Fix": "gps.fixes",
    "Found": "gazetteer.found",
    "Nearby": "gazetteer.found",
    "Guidance": "gps.guidance.guidance",
    "Imported": "guided.timed.write_timetable",
    "Isochrone": "isochrones.isochrone",
    "Match": "gps.matching.match",
    "Matched": "gps.matching.match",
    "Navigator": "gps.guidance.navigator",
    "Override": "metrics.overrides",
    "Penalties": "guided.penalties",
    "Published": "maps.publish",
    "Server": "server.listener",
    "Table": "tables.table",
    "Tree": "guided.timed.trees",
    "Trip": "tables.trips",
    "Update": "metrics.overrides",
    "add": "maps.regions.change",
    "build": "maps.build",
    "convert": "maps.convert",
    "upgrade": "maps.upgrade",
    "pack": "maps.pack",
    "publish": "maps.publish",
    "read_trace": "gps.files.reading",
    "remove": "maps.regions.change",
    "split": "maps.regions.split",
    "unpack": "maps.pack",
    "verify": "maps.verify",
    "wsgi_app": "server.app",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'pocketroute' has no attribute {name!r}")
    return getattr(importlib.import_module(f"pocketroute.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
