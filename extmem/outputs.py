"""Writing an ordinary result file, whole or not at all."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from extmem.blockfile import aside_of, storage_errors


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    aside = aside_of(path)
    try:
        with storage_errors("write", path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with aside.open("wb") as out:
                yield out
            aside.replace(path)
    finally:
        with contextlib.suppress(OSError):
            aside.unlink()
