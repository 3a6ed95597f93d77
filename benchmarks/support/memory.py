"""The memory of a fresh process that uses a map. This reads /proc, so it is for Linux."""

import pickle
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

# Idle means kernels loaded, before `pr.open`. The peak is reset to there.
SCRIPT = """
import pickle
import pocketroute as pr
from pocketroute.native.libraries import DEVICE
from pocketroute.native.loader import load

def resident(key):
    with open("/proc/self/status") as lines:
        return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(key))

load(DEVICE)
cases = pickle.loads({cases!r})
{setup}
with open("/proc/self/clear_refs", "w") as file:
    file.write("5")
idle = resident("VmRSS")
with pr.open({path!r}) as roads:
    {work}
    print(resident("VmHWM") - idle, resident("VmHWM"), resident("VmRSS") - idle)
"""


class Memory(NamedTuple):
    """The resident bytes of a process."""

    above_idle: int  # at the peak
    in_all: int
    kept: int  # above idle, afterwards


def memory_of(path: Path, work: str, setup: str = "", cases: object = None) -> Memory:
    """Return the memory of a line of code, which may use `roads` and `cases`."""
    script = SCRIPT.format(path=str(path), work=work, setup=setup, cases=pickle.dumps(cases))
    output = subprocess.check_output([sys.executable, "-"], input=script, text=True)
    return Memory(*map(int, output.split()))


def memory_of_routes(path: Path, metric: str, pairs: Sequence[object], read: str) -> Memory:
    """Return the memory for some routes, and for reading an attribute of each."""
    return memory_of(path, f"for pair in cases: roads.route(*pair, {metric!r}).{read}", "", pairs)


def resident_bytes(pid: int, field: str = "VmRSS") -> int:
    """Return a running process's memory, or with `VmHWM` its peak."""
    return 1024 * int(Path(f"/proc/{pid}/status").read_text().partition(f"{field}:")[2].split()[0])
