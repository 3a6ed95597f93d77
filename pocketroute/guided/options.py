"""The arguments that make a request a guided search. A plain route imports only this module."""

from typing import Any, NamedTuple


class GuidedOptions(NamedTuple):
    """The arguments of `Roads.route` from `penalties` on, as the user gave them."""

    penalties: Any = None
    avoid: Any = None
    epsilon: Any = None
    budget_ms: Any = None
    prefix: Any = None
    oracle: Any = None
    depart: Any = None
    landmarks: Any = None
    memory: Any = None
    moves: Any = None
    queue: Any = None

    @classmethod
    def of_batch(cls, arguments: dict[str, Any]) -> "GuidedOptions":
        """Return the options among a batch's keyword arguments, and refuse any others."""
        if unknown := arguments.keys() - cls._fields:
            raise TypeError(f"a batch takes no argument {min(unknown)!r}")
        return cls(**arguments)

    @property
    def has_any(self) -> bool:
        return any(value is not None for value in self)
