"""Printing: messages and progress bars on standard error, and long results on standard output."""

import contextlib
import shutil
import sys
import time
from collections.abc import Iterable, Mapping

from extmem.errors import without_passwords

BAR_WIDTH = 16
ITEMS_SHOWN = 20
REDRAW_SECONDS = 0.1
LOG_SECONDS = 10.0  # between lines, when standard error is no terminal
TIMED_SECONDS = 2.0  # of work, before its pace says how long the rest will take
CLEAR_LINE = "\r\x1b[K"


def print_pieces(pieces: Iterable[str]) -> None:
    """Print a result as its pieces are made."""
    sys.stdout.writelines(pieces)
    print(flush=True)


def show(text: str) -> None:
    """Write to standard error. If that is full or cut off, the work goes on without it."""
    with contextlib.suppress(OSError):
        print(text, end="", file=sys.stderr, flush=True)


def say(message: str) -> None:
    """Print a message on standard error, over any progress bar and with passwords masked."""
    show(CLEAR_LINE * sys.stderr.isatty() + without_passwords(message) + "\n")


def say_listed(heading: str, items: list[str]) -> None:
    """Print a heading, and the first few items below it."""
    shown = [*items[:ITEMS_SHOWN], *["..."] * (len(items) > ITEMS_SHOWN)]
    say("\n  ".join([heading, *shown]))


def readable_size(size: float) -> str:
    for unit in ("bytes", "kB", "MB"):
        if size < 1000:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} GB"


def counted(count: int, one: str, many: str = "") -> str:
    """Return a count with its noun, such as `1 arc` or `1,200 arcs`."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def time_left(seconds: float) -> str:
    """Word an estimate of the time left, no more exactly than it is known."""
    if seconds < 55:
        return f"about {max(5, 5 * round(seconds / 5))} s left"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"about {hours} h {minutes} min left" if hours else f"about {minutes} min left"


class ProgressBar:
    """A `progress` callback. It leaves nothing behind on a terminal, and little in a log.

    It shows the time left of the stage at hand. `stages` are those of a longer work in their order,
    each with its usual share of the time. Once the first has begun, they are numbered, and the time
    left is that of them all.
    """

    def __init__(self, stages: Mapping[str, float] | None = None) -> None:
        self._is_terminal, self._stages = sys.stderr.isatty(), dict(stages or {})
        self._shown = 0.0 if self._is_terminal else time.monotonic()
        self._began: dict[str, float] = {}

    def _remarks(self, what: str, share: float, now: float) -> tuple[str, str]:
        """Return a stage's name as it is shown, and the time left after a comma, if it is known."""
        names, shares = list(self._stages), list(self._stages.values())
        spent = now - self._began[what]
        left = spent * (1 - share) / share if share and spent >= TIMED_SECONDS else None
        if what in names and names[0] in self._began:
            index, spent = names.index(what), now - self._began[names[0]]
            if spent >= TIMED_SECONDS and (done := sum(shares[:index]) + share * shares[index]):
                usual = spent / done * (1 - share) * shares[index]
                # A stage's own pace says little while little of it is done.
                own = usual if left is None else share * left + (1 - share) * usual
                left = own + spent / done * sum(shares[index + 1 :])
            what = f"{what} ({index + 1} of {len(names)})"
        return what, "" if left is None else f", {time_left(left)}"

    def __call__(self, what: str, done: int, total: int) -> None:
        now, share = time.monotonic(), done / max(total, 1)
        is_new = what not in self._began
        if is_new:
            self._began[what] = now
        if done >= total:
            if what not in self._stages:  # work of the same name may come again
                del self._began[what]
            show(CLEAR_LINE * self._is_terminal)
        elif not self._is_terminal:
            if is_new and what not in self._stages:
                self._shown = now
            elif now - self._shown >= LOG_SECONDS:
                self._shown, (stage, left) = now, self._remarks(what, share, now)
                say(f"{stage}: {share:.0%}{left}")
        elif is_new or now - self._shown >= REDRAW_SECONDS:
            self._shown, (stage, left) = now, self._remarks(what, share, now)
            bar = f"[{'#' * int(share * BAR_WIDTH):<{BAR_WIDTH}}] {share:4.0%} {stage}{left}"
            width = shutil.get_terminal_size().columns - 1
            show(CLEAR_LINE + bar[:width])
