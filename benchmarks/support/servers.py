"""Running `pocketroute serve`, and the paths of its requests."""

import contextlib
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import pocketroute as pr


def path_of(service: str, points: Sequence[pr.Point], options: str) -> str:
    return f"/{service}/v1/car/{';'.join(f'{x.lon:.6f},{x.lat:.6f}' for x in points)}?{options}"


@contextlib.contextmanager
def served(path: Path) -> Iterator[tuple[int, int]]:
    """Run `pocketroute serve` on a map, and give its process id and its port."""
    command = [sys.executable, "-m", "pocketroute", "serve", path, "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            ports = (re.search(r"127.0.0.1:(\d+)", line) for line in server.stderr)
            yield server.pid, int(next(filter(None, ports))[1])
        finally:
            server.terminate()
