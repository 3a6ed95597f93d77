"""Building a map in another process, and what that takes. This reads /proc, so it is for Linux."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.support.pages import Cells, duration, size

SAMPLE_SECONDS = 0.05


class Build(NamedTuple):
    """What a build took."""

    seconds: float
    cpu_seconds: float
    peak_bytes: int  # of the process and its children together
    spooled_bytes: int

    def cells(self) -> Cells:
        return {
            "Peak memory": size(self.peak_bytes),
            "Temporary files": size(self.spooled_bytes),
            "CPU time": duration(self.cpu_seconds),
            "Time on the clock": duration(self.seconds),
        }


def bytes_with_children(pid: int) -> int:
    """Return the resident memory of a process and of all that it has started."""
    with contextlib.suppress(OSError):
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        command = Path(f"/proc/{pid}/cmdline").read_bytes()
        # Between fork and exec a child is its parent's memory under another number.
        started = (x for x in children if Path(f"/proc/{x}/cmdline").read_bytes() != command)
        return own + sum(bytes_with_children(int(child)) for child in started)
    return 0


def spooled_bytes(pid: int) -> int:
    """Return the size of a process's open files that have no name."""
    with contextlib.suppress(OSError):
        files = [path.stat() for path in Path(f"/proc/{pid}/fd").iterdir()]
        return sum(file.st_size for file in files if not file.st_nlink)
    return 0


def watched(*arguments: object) -> Build:
    """Run Python with some arguments, and sample its memory and its temporary files."""
    start, peak, spooled = time.perf_counter(), 0, 0
    with tempfile.NamedTemporaryFile("w+") as messages:
        child = subprocess.Popen([sys.executable, *map(str, arguments)], stderr=messages)
        while not (ended := os.wait4(child.pid, os.WNOHANG))[0]:
            peak = max(peak, bytes_with_children(child.pid))
            spooled = max(spooled, spooled_bytes(child.pid))
            time.sleep(SAMPLE_SECONDS)
        seconds, child.returncode, used = time.perf_counter() - start, ended[1], ended[2]
        if child.returncode:
            raise RuntimeError(Path(messages.name).read_text()[-999:])
    return Build(seconds, used.ru_utime + used.ru_stime, peak, spooled)


def build_streets(path: Path, *arguments: object) -> Build:
    return watched("-m", "pocketroute", "build", *arguments, "-o", path)
