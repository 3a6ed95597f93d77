"""Attributes beside the fields of a named tuple, which programs unpack and so can gain no field."""

from typing import Any, Self


class WithAttributes:
    """A mixin for the subclass of a named tuple that declares attributes, each with a default.

        class Guidance(WithAttributes, _GuidanceFields):
            road: str = ""

    An instance keeps its own values in its `__dict__`, so they survive copying and pickling.
    `_replace` keeps them and also sets them. They are no part of the tuple: unpacking, indexing,
    comparing, `_asdict` and the constructor know only the fields.
    """

    __slots__ = ()

    def _replace(self, /, **changes: Any) -> Self:
        """Return a copy with other values for some fields or attributes."""
        kind: Any = type(self)
        own = {
            x: changes.pop(x) for x in list(changes) if x not in kind._fields and hasattr(kind, x)
        }
        changed: Self = super()._replace(**changes)  # type: ignore[misc]
        vars(changed).update(vars(self), **own)
        return changed

    __replace__ = _replace  # for `copy.replace`
