"""Real signals at random moments: SIGINT to the long commands, and interrupts that one process
catches before it asks again. It fails if anything goes wrong.

A SIGINT counts if it arrives between the package's first line and the interpreter's last
milliseconds. More are sent in place of the others.
"""

import contextlib
import faulthandler
import gc
import itertools
import os
import random
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from types import FrameType
from typing import NamedTuple

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import smallest_extract, workload_of
from benchmarks.support.pages import by_columns, duration
from benchmarks.support.workloads import (
    DEPART,
    PROJECT,
    Workload,
    command_line,
    faults_in,
)

HANG_SECONDS, MOST_TRIES = 120, 100
COUNTED, TOO_EARLY, TOO_LATE = "counted", "before the first line", "after the work"
NOISE = re.compile(r"Traceback|Exception|Error|Warning|damaged")
OUR_FRAME = re.compile(
    rf'File "{re.escape(str(PROJECT))}/(pocketroute|extmem|layout|overlay)/(?!__init__|launch)'
)


class Trial(NamedTuple):
    """What became of one SIGINT."""

    timing: str  # COUNTED, TOO_EARLY or TOO_LATE
    faults: list[str]
    seconds_to_exit: float = 0.0


def is_past_signals(process: subprocess.Popen[bytes]) -> bool:
    """Whether a child has exited, or ignores SIGINT as it does at its very end."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    ignored = int(re.search(r"SigIgn:\s*(\w+)", status)[1], 16)
    return "(zombie)" in status or bool(ignored >> signal.SIGINT - 1 & 1)


def has_survivors(group: int) -> bool:
    """Whether a process of a group is still running a little later."""
    for _ in range(100):
        states = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                states.append(stat.read_text().rpartition(")")[2].split()[:3])
        if not any(state != "Z" and int(own) == group for state, _, own in states):
            return False
        time.sleep(0.05)
    return True


class Command:
    """One command of a workload, with its time and its output when nothing disturbs it."""

    def __init__(self, workload: Workload, name: str, folder: Path) -> None:
        self.workload, self.name, self.folder = workload, name, folder
        self.line = command_line(workload.commands()[name])
        settings, start = workload.copy_to(folder), time.perf_counter()
        if name == "serve":
            with subprocess.Popen(self.line, stderr=subprocess.PIPE, **settings) as server:
                next(line for line in server.stderr if b"serving" in line)
                self.seconds, self.output = 1.5 * (time.perf_counter() - start), b""
                server.terminate()
        else:
            self.output = subprocess.run(
                self.line, capture_output=True, check=True, **settings
            ).stdout
            self.seconds = time.perf_counter() - start

    def interrupt(self, chance: random.Random) -> Trial:
        """Run the command, and signal it alone or, as a terminal does, with all its children."""
        settings, send = self.workload.copy_to(self.folder), chance.choice([os.kill, os.killpg])
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            process = subprocess.Popen(
                self.line, stdout=out, stderr=err, start_new_session=True, **settings
            )
            time.sleep(chance.uniform(0, self.seconds))
            has_begun = "numpy" in Path(f"/proc/{process.pid}/maps").read_text()
            send(process.pid, signal.SIGINT)  # it is not yet reaped, so the number is still its own
            sent, is_late = time.perf_counter(), is_past_signals(process)
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(HANG_SECONDS)
            seconds, faults = time.perf_counter() - sent, []
            if has_survivors(process.pid):
                os.killpg(process.pid, signal.SIGKILL)
                faults.append("a process did not end")
            status, _, _ = process.wait(), out.seek(0), err.seek(0)
            output, messages = out.read(), err.read().decode()
        timing = TOO_LATE if is_late and status == 0 else COUNTED
        is_pythons = status == -signal.SIGINT or "KeyboardInterrupt" in messages
        if not has_begun and is_pythons and not OUR_FRAME.search(messages):
            return Trial(TOO_EARLY, faults)
        if not (status == 130 or timing == TOO_LATE or (status == 0 and "serving" in messages)):
            faults.append(f"status {status}")
        if NOISE.search(messages):
            faults.append(messages)
        if self.name != "sweep" and not self.output.startswith(output):  # a sweep prints times
            faults.append("its output is not the beginning of the right one")
        return Trial(timing, faults + faults_in(self.folder), seconds)


def interrupt_commands(
    workload: Workload, names: Iterable[str], count: int, folder: Path, seed: int
) -> list[tuple[str, Trial]]:
    """Interrupt the commands in turn until `count` signals have counted."""
    chance, trials = random.Random(seed), []
    commands = [Command(workload, name, folder) for name in names]
    for command in itertools.islice(itertools.cycle(commands), count):
        for _ in range(MOST_TRIES):
            trials.append((command.name, trial := command.interrupt(chance)))
            if trial.timing == COUNTED:
                break
        else:
            raise RuntimeError(f"none of {MOST_TRIES} signals reached `{command.name}` at work")
    return trials


def requests_of(workload: Workload, path: Path) -> dict[str, Callable[[pr.Roads, int], object]]:
    """Return some requests by name. Each takes a number, on which alone its answer depends."""
    pairs, nodes, arcs = workload.pairs, workload.nodes, workload.arcs

    def route(roads: pr.Roads, n: int, **asked: object) -> object:
        found = roads.route(*pairs[n], "car", **asked)
        return found.cost, len(found.nodes), [step.instruction for step in found.steps][-1:]

    def update(roads: pr.Roads, n: int) -> object:
        roads.clear_overrides("spare")
        roads.update([(*arcs[n], 3)], "spare")
        return len(roads.overrides("spare")), roads.cost(*arcs[n], "spare")

    def reopen(roads: pr.Roads, n: int) -> object:
        with pr.open(path) as other:
            return other.cost(*pairs[n], "car")

    def trees(roads: pr.Roads, n: int) -> object:
        grown = roads.trees(nodes[n : n + 2], DEPART, "car", threads=2)
        return [tree.seconds.tobytes() for tree in grown]

    return {
        "route": route,
        "cold route": lambda roads, n: (roads.drop_caches(), route(roads, n)),
        "avoid": lambda roads, n: route(roads, n, avoid=workload.avoided)[0],
        "budget": lambda roads, n: route(roads, n, avoid=workload.avoided, budget_ms=1e6)[0],
        "depart": lambda roads, n: route(roads, n, depart=DEPART)[0],
        "alternatives": lambda roads, n: [r.cost for r in roads.alternatives(*pairs[n], "car")],
        "table": lambda roads, n: roads.table(
            nodes[n : n + 3] * 50, nodes[:5], "car", threads=2
        ).costs.tobytes(),
        "isochrone": lambda roads, n: roads.isochrone(nodes[n], "car", seconds=60).nodes,
        "match": lambda roads, n: roads.match(workload.trace[n : n + 12], "car").points,
        "search": lambda roads, n: roads.search("stm"[n % 3]),
        "update": update,
        "reopen": reopen,
        "trees": trees,
        "customize": lambda roads, n: (
            roads.customize("car", threads=2, name="other"),
            roads.cost(*pairs[n], "other"),
        ),
    }


class Alarm:
    """A timer whose signal raises `KeyboardInterrupt`, and a count of those that Python drops."""

    def __init__(self) -> None:
        self.raised, self.where, self.dropped = 0, "", Counter[str]()

    def ring(self, number: int, frame: FrameType) -> None:
        self.raised += 1
        self.where = f"{frame.f_code.co_filename}:{frame.f_lineno}"
        raise KeyboardInterrupt

    def note_dropped(self, dropped: "sys.UnraisableHookArgs") -> None:
        self.dropped[self.where] += 1

    def interrupt(self, seconds: float, work: Callable[[], object]) -> object:
        """Return what `work` does, or the interrupt, whose traceback keeps all its frames alive."""
        try:
            try:
                signal.setitimer(signal.ITIMER_REAL, seconds)
                return work()
            finally:
                signal.setitimer(signal.ITIMER_REAL, 0)
                time.sleep(0)  # so that a signal that has just come is handled here
        except KeyboardInterrupt as interrupt:
            return interrupt


def catch_interrupts(workload: Workload, count: int, folder: Path, seed: int) -> Counter[str]:
    """Catch `count` interrupts, ask again after each, and count the outcomes. A hang ends the
    process. Quick requests are chosen more often."""
    workload.copy_to(folder)
    chance, alarm, outcomes = random.Random(seed), Alarm(), Counter[str]()
    requests, right, seconds = requests_of(workload, folder / "m"), {}, {}
    with contextlib.ExitStack() as stack:
        stack.callback(faulthandler.cancel_dump_traceback_later)
        roads = stack.enter_context(pr.open(folder / "m", cache="128K"))
        other_thread = stack.enter_context(ThreadPoolExecutor(1))
        roads.customize("car", name="spare")
        for (name, request), n in itertools.product(requests.items(), [0, *range(5)]):
            start = time.perf_counter()
            right[name, n], seconds[name, n] = request(roads, n), time.perf_counter() - start
        stack.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, alarm.ring))
        stack.callback(setattr, sys, "unraisablehook", sys.unraisablehook)
        sys.unraisablehook, weights = alarm.note_dropped, [one**-0.5 for one in seconds.values()]
        while outcomes["caught"] < count:
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True, file=sys.__stderr__)
            name, n = key = chance.choices(list(seconds), weights)[0]
            ask, before = partial(requests[name], roads, n), alarm.raised - alarm.dropped.total()
            answer = alarm.interrupt(chance.uniform(1e-6, seconds[key]), ask)
            if isinstance(answer, KeyboardInterrupt):
                outcomes["caught"] += 1
                outcomes[f"caught in {name}"] += 1
                again = ask() if chance.random() < 0.8 else other_thread.submit(ask).result()
            else:
                again = answer
                outcomes[f"FAULT: swallowed at {alarm.where}"] += (
                    alarm.raised - alarm.dropped.total() > before
                )
            outcomes[f"FAULT: wrong answer to {name}"] += again != right[key]
            outcomes["FAULT: garbage collection is off"] += not gc.isenabled()
    outcomes.update({f"dropped by Python at {where}": n for where, n in alarm.dropped.items()})
    outcomes.update(f"FAULT: {fault}" for fault in faults_in(folder))
    return +outcomes


def measure(bench: Bench) -> Blocks:
    # A script's background job ignores SIGINT, and the commands would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    workload, copy = workload_of(bench), bench.scratch / "copy"
    trials = interrupt_commands(workload, workload.commands(), bench.size(10, 200), copy, 1)
    outcomes = catch_interrupts(workload, bench.size(200, 5000), copy, 1)
    faults = [f"{name}: {fault}" for name, trial in trials for fault in trial.faults]
    if faults := faults + [outcome for outcome in outcomes if outcome.startswith("FAULT")]:
        raise RuntimeError("\n".join(faults))
    times = [trial.seconds_to_exit for _, trial in trials if trial.timing == COUNTED]
    cells = {
        "Commands stopped cleanly": f"{len(times)} of {len(times)}",
        "To stop: median; most": f"{duration(statistics.median(times))}; {duration(max(times))}",
        "Right answers after a caught interrupt": "{0:,} of {0:,}".format(outcomes["caught"]),
        "Interrupts that Python itself dropped": sum(
            count for outcome, count in outcomes.items() if outcome.startswith("dropped")
        ),
    }
    yield "table", by_columns({smallest_extract(bench).name: cells})
