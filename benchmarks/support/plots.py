"""The manual's plots."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.support.pages import duration

OURS, THEIRS = ("#0b5cad", "#4fa3e3", "#1b9e77"), ("#d95f02", "#f2a65a")


class Plot(NamedTuple):
    """A plot's file and its words."""

    docs: Path
    name: str
    title: str

    def axes(self) -> Any:
        from matplotlib.figure import Figure

        axes = Figure(figsize=(7, 3.8), layout="constrained").subplots()
        axes.set_title(self.title, loc="left", parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_axisbelow(True)
        return axes

    def save(self, axes: Any) -> str:
        """Write the plot's file, and return the Markdown that shows it."""
        (self.docs / "plots").mkdir(exist_ok=True)
        axes.figure.savefig(self.docs / "plots" / f"{self.name}.png", dpi=110)
        return f"![{self.title}](plots/{self.name}.png)"


def colours_of(names: Mapping[str, object]) -> list[str]:
    ours, theirs = iter(OURS), iter(THEIRS)
    return [next(theirs if "OSRM" in name else ours) for name in names]


def times_plot(
    plot: Plot,
    series: Mapping[str, Mapping[int, float]],
    x_label: str,
    x_text: Callable[[int], str],
) -> str:
    """Plot lines of seconds, on logarithmic axes."""
    axes = plot.axes()
    for (name, points), colour in zip(series.items(), colours_of(series), strict=True):
        axes.loglog(list(points), list(points.values()), "o-", label=name, color=colour)
    ticks = sorted({x for points in series.values() for x in points})
    axes.set_xticks(ticks, list(map(x_text, ticks)))
    low, high = axes.get_ylim()
    steps = (1,) if high > 100 * low else (1, 2, 5)
    seconds = [x * 10.0**power for power in range(-5, 3) for x in steps]
    axes.set_yticks(seconds, [duration(x).replace(".0 ", " ") for x in seconds])
    axes.set(xlabel=x_label, ylim=(min(low, max(x for x in seconds if x <= low)), high))
    axes.minorticks_off()
    axes.grid(color="#e6e6e6")
    axes.legend(frameon=False)
    return plot.save(axes)


def bars_plot(plot: Plot, series: Mapping[str, Mapping[str, float]]) -> str:
    """Plot bars of seconds: a group for each key of the series."""
    axes, height = plot.axes(), 0.8 / len(series)
    for at, ((name, bars), colour) in enumerate(
        zip(series.items(), colours_of(series), strict=True)
    ):
        places = [group + at * height for group in range(len(bars))]
        drawn = axes.barh(
            places, [1e3 * x for x in bars.values()], height, color=colour, label=name
        )
        axes.bar_label(drawn, list(map(duration, bars.values())), padding=3, fontsize=8)
    axes.set_yticks([group + 0.4 - height / 2 for group in range(len(bars))], list(bars))
    axes.invert_yaxis()
    axes.margins(x=0.12)
    axes.set_xlabel("CPU time of a request in ms; shorter is better")
    axes.legend(frameon=False)
    return plot.save(axes)
