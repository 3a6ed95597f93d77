"""An offline routing engine for small devices: exact routes from a few block reads.

    import pocketroute as pr

    pr.build("bay.gr.gz", "bay.map")
    with pr.open("bay.map") as roads:
        roads.customize("weight")
        print(roads.route(81762, 146103).nodes)

The names in `__all__` are the public interface.
"""

from pocketroute import shadowing

shadowing.check()  # before anything imports the engine's packages

from extmem.errors import CorruptMap, Error, InputError, NoRoute, StorageError
from extmem.kernel import Entry
from extmem.reader import IO
from pocketroute.building import build
from pocketroute.converting import convert
from pocketroute.native.loader import locate
from pocketroute.navigation.step import Step
from pocketroute.places import Point
from pocketroute.roads import Roads, open
from pocketroute.route import Leg, Route
from pocketroute.verifying import verify

Entry.locate = locate

__version__ = "0.1.0"
__all__ = [
    "IO",
    "CorruptMap",
    "Error",
    "InputError",
    "Leg",
    "NoRoute",
    "Point",
    "Roads",
    "Route",
    "Step",
    "StorageError",
    "build",
    "convert",
    "open",
    "verify",
]
