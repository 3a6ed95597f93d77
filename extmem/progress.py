"""How long work tells whoever is waiting how far it is."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TypeAlias

Advance: TypeAlias = Callable[[int], object]  # so many more units are done
# (what, total) -> a context that lasts as long as that piece of work
Progress: TypeAlias = Callable[[str, int], contextlib.AbstractContextManager[Advance]]


@contextlib.contextmanager
def silent(what: str, total: int) -> Iterator[Advance]:
    yield lambda done: None


def reporting(listener: Callable[[str, int, int], object] | None) -> Progress:
    """Progress that calls `listener(what, done, total)` at the start and after each advance."""
    if listener is None:
        return silent

    @contextlib.contextmanager
    def progress(what: str, total: int) -> Iterator[Advance]:
        done = 0

        def advance(more: int) -> None:
            nonlocal done
            done += more
            listener(what, min(done, total), total)

        advance(0)
        yield advance
        advance(total)

    return progress
