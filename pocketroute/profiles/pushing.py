"""Where a bicycle that may not be ridden may be pushed."""

from layout.streetnetwork import Tags
from overlay.metric.costing import CLOSED, PUSHED
from pocketroute.base import osmtags
from pocketroute.profiles.access import AccessRules
from pocketroute.profiles.schema import Profile

WALKING_KMH = 5.0
WALKERS_KEYS = ["foot", "access"]


class Pushing:
    """One profile's `[pushing]`."""

    def __init__(self, profile: Profile) -> None:
        table, access = profile["pushing"], profile["access"]
        self.speed_kmh: float = table.get("speed_kmh", WALKING_KMH)
        self.weight: float = table.get("weight", 1.0)
        self.kinds = frozenset(table.get("kinds", ()) if self.speed_kmh else ())
        self.keys_read = {*WALKERS_KEYS, "oneway"} if self.kinds else set()
        self._walker = AccessRules({"modes": ["foot"], "access": access | {"tags": WALKERS_KEYS}})
        self._own_keys = [key for key in access["tags"] if key not in ("vehicle", "access")]
        self._rider = AccessRules(profile | {"access": access | {"tags": self._own_keys}})

    def is_demanded(self, tags: Tags) -> bool:
        """Whether a sign says to get off."""
        return bool(self.kinds) and any(tags.get(key) == "dismount" for key in self._own_keys)

    def flags_for(self, tags: Tags, sense: int) -> int | None:
        """Return the rule flags for pushing along a way (1) or against it (-1), or None.

        A walker must be allowed there. A ban on all vehicles does not bind who pushes, but one on
        bicycles does.
        """
        walkers_way = osmtags.ONEWAY_VALUES.get(tags.get("oneway:foot", ""))
        is_against = -sense in (walkers_way, osmtags.CONVEYING.get(tags.get("conveying", "")))
        if tags["highway"] not in self.kinds or is_against or tags.get("junction") in osmtags.RINGS:
            return None
        flags = max(self._walker.of(tags).flags, self._rider.of(tags).flags)
        return None if flags == CLOSED else flags | PUSHED
