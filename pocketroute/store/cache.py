"""Caches for what an open map loads or works out once, such as a hierarchy or a timetable."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, NamedTuple, Protocol, TypeVar

from extmem.blockfile import BlockFile

T = TypeVar("T")


class HasFile(Protocol):
    """Anything that was read from one block file."""

    @property
    def file(self) -> BlockFile: ...


def file_is_current(value: HasFile) -> bool:
    """Tell whether no other file has taken the name of the one that `value` was read from."""
    return value.file.device.is_current(value.file.path, value.file.handle)


class CacheKind(Generic[T]):
    """The name of one of a session's caches, with the type of its values.

    `is_current` says whether a value may still be used, beyond being made for the right state.
    `release` is called on a value before another takes its place.
    """

    def __init__(
        self,
        is_current: Callable[[T], bool] = lambda value: True,
        release: Callable[[T], None] = lambda value: None,
    ) -> None:
        self.is_current, self.release = is_current, release


class Cached(NamedTuple, Generic[T]):
    """A cache's value, and the state that it was made for."""

    state: object
    value: T


class Cache(Generic[T]):
    """One value for each name, usually a metric's, which lasts while its state stays the same.

    A state is whatever the value was made from: a snapshot, a file or a `costs_id`.
    """

    def __init__(self, kind: CacheKind[T]) -> None:
        self._kind = kind
        self._values: dict[Hashable, Cached[T]] = {}
        self._lock = threading.Lock()

    def find(self, state: object = None, name: Hashable = None) -> T | None:
        """Return the value for a state, if there is one."""
        cached = self._values.get(name)
        if cached and cached.state == state and self._kind.is_current(cached.value):
            return cached.value
        return None

    def get(self, make: Callable[[], T], state: object = None, name: Hashable = None) -> T:
        """Return the value for a state. If there is none, one thread makes it and others wait."""
        with self._lock:
            value = self.find(state, name)
            if value is None:
                if name in self._values:  # it goes first, so that two are never held at once
                    self._kind.release(self._values.pop(name).value)
                value = make()
                self._values[name] = Cached(state, value)
            return value
