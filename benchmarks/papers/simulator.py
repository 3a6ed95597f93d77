"""The simulator measured as Hamme's card was in Table 5.3, on its clock and by waiting."""

import random
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.pages import by_rows
from device_sim.flash import FlashDevice
from device_sim.presets import PRESETS
from extmem.device import Range
from extmem.lang.arena import reserve

FILE_SIZE = 2**31 - 2**20  # sparse; the original had 2 GB too
SIZES_KIB = (0.5, 1, 2, 4, 8, 16, 32, 64)
TABLE_5_3 = {
    "sd-2013-buffered": (1.42, 1.42, 1.43, 1.43, 1.55, 2.13, 3.22, 5.52),
    "sd-2013": (0.73, 0.79, 0.94, 1.20, 1.36, 1.68, 2.40, 3.86),
}


def read_ms(
    preset: str, size: int, count: int, in_order: bool = False, waits: bool = False
) -> tuple[float, float]:
    """Return the mean milliseconds of a read: as charged, and as they really passed."""
    device, target = FlashDevice(PRESETS[preset], waits), reserve(size).data
    slots = range(0, FILE_SIZE - size, size)
    offsets = slots[:count] if in_order else random.Random(1).sample(slots, count)
    with tempfile.NamedTemporaryFile() as file:
        file.truncate(FILE_SIZE)
        handle, start = device.open(Path(file.name)), time.perf_counter()
        charged = statistics.fmean(device.read([Range(handle, at, target)]) for at in offsets)
        passed = 1000 * (time.perf_counter() - start) / count
        handle.close()
    return charged, passed


def measure(bench: Bench) -> Blocks:
    rows = {}
    for preset, published in TABLE_5_3.items():
        errors, drifts = [], []
        for kib, milliseconds in zip(SIZES_KIB, published, strict=True):
            charged, passed = read_ms(preset, int(1024 * kib), 300, waits=True)
            errors.append(abs(charged / milliseconds - 1))
            drifts.append(abs(passed / charged - 1))
        rows[f"`{preset}`"] = {
            "From his card's time, at most": f"{max(errors):.1%}",
            "Real waiting, from the simulated time": f"{max(drifts):.1%}",
        }
    yield "table", by_rows(rows)
