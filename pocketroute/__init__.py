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

from extmem.errors import CorruptMap, Error, InputError, NoRoute, StorageError
from extmem.kernel import Entry
from extmem.reader import IO
from pocketroute.native.loader import locate
from pocketroute.navigation.step import Step
from pocketroute.places import Line, Point
from pocketroute.roads import Roads, open
from pocketroute.route import Leg, Route

if TYPE_CHECKING:
    from pocketroute.building import build
    from pocketroute.converting import convert
    from pocketroute.packing import pack, unpack
    from pocketroute.traffic.rows import Override, Update
    from pocketroute.verifying import verify

Entry.locate = locate

__version__ = "0.1.0"
__all__ = [
    "IO",
    "CorruptMap",
    "Error",
    "InputError",
    "Leg",
    "Line",
    "NoRoute",
    "Override",
    "Point",
    "Roads",
    "Route",
    "Step",
    "StorageError",
    "Update",
    "build",
    "convert",
    "open",
    "pack",
    "unpack",
    "verify",
]

# Imported on first use, so that a program which only routes starts sooner.
_MODULE_OF = {
    "Override": "traffic.rows",
    "Update": "traffic.rows",
    "build": "building",
    "convert": "converting",
    "pack": "packing",
    "unpack": "packing",
    "verify": "verifying",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'pocketroute' has no attribute {name!r}")
    return getattr(importlib.import_module(f"pocketroute.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
