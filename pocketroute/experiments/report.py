"""A sweep's results as CSV, and as a page that varies one setting at a time around the best."""

import csv
import io
from collections.abc import Mapping, Sequence
from html import escape

from overlay.metric.kinds import DIRECT_FORMS
from pocketroute.experiments.charts import (
    Axes,
    bar_chart,
    charts,
    line_chart,
    page,
    size_label,
    table,
)
from pocketroute.experiments.measure import REGIMES, Figures
from pocketroute.experiments.sweep import NEARLY_AS_FAST, Setting, SweepRow, recommend, scores
from pocketroute.routing.formats import as_plain_cell

APART = (
    "block_cache",
    "cell_cache",
)  # programs count on the other columns' places, so these go last
COLUMNS = (
    *Setting._fields[: -len(APART)],
    "regime",
    "unpacking",
    "rank",
    *Figures._fields,
    *APART,
    "method",
)
SIZES = {
    "block_size": "block size",
    "cache": "cache size",
    "block_cache": "block cache",
    "cell_cache": "cell cache",
}
WORDS = {
    "query": "A request for the best route between two places.",
    "cost only": "The query gives the route's cost, and not its roads.",
    "unpacked": "The query also lists the roads. The search skips across the map by shortcuts, "
    "and unpacking replaces each by the roads that it stands for: recursive unpacking a level "
    "at a time, and direct unpacking in one step, from a larger overlay.",
    "block size": "How many bytes are read from storage at a time. Blocks that lie together may"
    " come in one read.",
    "cache size": "The memory for the next two together.",
    "block cache": "The memory that keeps blocks as they were read. A hit saves a read.",
    "cell cache": "The memory that keeps cells, which are small areas of the map, decoded and "
    "ready to search. A hit saves processor time too.",
    "overlay": "The shortcuts of one metric. Its kinds give the same routes, and differ in size"
    " and speed.",
    "strategy": "Whether the search runs from both ends, or from the start alone.",
    "store": "Whether the map's blocks are in plain files or in LMDB.",
    "device": "The storage: a model of a flash card, or this machine's own.",
    "Dijkstra rank": "How far apart the two ends are: the number of junctions that are nearer "
    "to the start than the end is.",
}
TOTAL = "ms per query"
LAYERS = ("device", "processor")


def cells_of(row: SweepRow) -> list[object]:
    usual, apart = (
        row.setting[: -len(APART)],
        ["" if size is None else size for size in row.setting[-len(APART) :]],
    )
    work = row.regime, "yes" if row.unpacks else "no", row.rank or ""
    return [*usual, *work, *row.figures, *apart, row.setting.method * row.unpacks]


def as_csv(rows: Sequence[SweepRow]) -> str:
    out = io.StringIO()
    safe = ([as_plain_cell(str(cell)) for cell in cells_of(row)] for row in rows)
    csv.writer(out, lineterminator="\n").writerows([COLUMNS, *safe])
    return out.getvalue()


def as_options(setting: Setting) -> str:
    """Return the commands and options that select a setting."""
    sizes = {field.replace("_", "-"): getattr(setting, field) for field in SIZES}
    flags = " ".join(
        f"--{flag} {size_label(size)}" for flag, size in sizes.items() if size is not None
    )
    return (
        f"route {flags} "
        f"--strategy {setting.strategy}; customize --overlay {setting.overlay}; "
        f"convert --store {setting.store}"
    )


def work_of(row: SweepRow) -> str:
    """Return a label for a row's regime and for whether it unpacked routes."""
    return f"{row.regime}, {'unpacked' if row.unpacks else 'cost only'}"


def varying(rows: Sequence[SweepRow], around: Setting, field: str) -> list[SweepRow]:
    """Return the rows that differ from a setting only in `field`; none if that never varies."""
    near = [
        row
        for row in rows
        if row.rank is None and row.setting._replace(**{field: getattr(around, field)}) == around
    ]
    return near if len({row.setting for row in near}) > 1 else []


def lines(
    title: str,
    axes: Axes,
    points: Sequence[tuple[SweepRow, float]],
    value: str,
    recommended: float | None = None,
) -> list[str]:
    """Return a list with one line chart of the figure `value`, or none if there are no points."""
    series: dict[str, list[tuple[float, float]]] = {}
    for row, x in points:
        series.setdefault(work_of(row), []).append((x, getattr(row.figures, value)))
    return [line_chart(title, axes, series, recommended)] if series else []


def size_charts(rows: Sequence[SweepRow], best: Setting) -> list[str]:
    """Return the line charts over block size, cache size and Dijkstra rank."""
    real = [row for row in rows if row.regime in ("cold", "warm")] or rows
    figures = []
    for field, name in SIZES.items():
        points = [(row, getattr(row.setting, field)) for row in varying(real, best, field)]
        marked = getattr(best, field)
        figures += lines(f"Time by {name}", Axes(name, TOTAL), points, "total_ms", marked)
        figures += lines(
            f"Data read by {name}", Axes(name, "kB per query"), points, "kilobytes", marked
        )
    ranked = [(row, row.rank) for row in real if row.setting == best and row.rank]
    by_rank = Axes("Dijkstra rank", TOTAL)
    figures += lines("Time by Dijkstra rank", by_rank, ranked, "total_ms")
    return figures + lines(
        "Blocks by Dijkstra rank", by_rank._replace(y_title="blocks per query"), ranked, "blocks"
    )


def split(row: SweepRow) -> tuple[float, float]:
    return row.figures.device_ms, row.figures.cpu_ms


def choice_charts(rows: Sequence[SweepRow], best: Setting) -> list[str]:
    """Return the bar charts that compare regimes, overlay kinds, strategies, stores and devices."""
    own = [row for row in rows if row.setting == best and row.rank is None]
    figures = [bar_chart("Time by regime", LAYERS, {work_of(row): split(row) for row in own}, "ms")]
    for field in ("overlay", "strategy", "store", "device"):
        near = varying([row for row in rows if row.regime == own[0].regime], best, field)
        for work in dict.fromkeys(map(work_of, near)):
            bars = {getattr(row.setting, field): split(row) for row in near if work_of(row) == work}
            figures.append(
                bar_chart(f"Time by {field}: {work}", LAYERS, bars, "ms", getattr(best, field))
            )
    return figures + method_charts(rows, best, own[0].regime)


def method_charts(rows: Sequence[SweepRow], best: Setting, regime: str) -> list[str]:
    """Return a bar chart for each overlay kind that was unpacked by both methods."""
    unpacked = (row for row in rows if row.regime == regime and row.unpacks)
    by_kind = {row.setting.overlay: row for row in varying(list(unpacked), best, "overlay")}
    figures = []
    for kinds in DIRECT_FORMS.items():
        if all(kind in by_kind for kind in kinds):
            bars = {by_kind[kind].setting.method: split(by_kind[kind]) for kind in kinds}
            marked = best.method if best.overlay in kinds else None
            figures.append(
                bar_chart(f"Time by unpacking: {kinds[0]}, {regime}", LAYERS, bars, "ms", marked)
            )
    return figures


def defined(words: Mapping[str, str]) -> str:
    terms = (
        f"<dt>{escape(word)}</dt><dd>{escape(meaning)}</dd>" for word, meaning in words.items()
    )
    return f"<dl>{''.join(terms)}</dl>"


def as_html(rows: Sequence[SweepRow], title: str, about: str) -> str:
    body, score = [f"<p>{escape(about)}</p>"], scores(rows)
    for device, best in recommend(rows).items():
        body += [
            f"<h2>On {escape(device)}</h2>",
            f"<p>Recommended: <code>{escape(as_options(best))}</code>, at {score[best]:.3g} ms a "
            "query. Each chart varies one setting and keeps the others at these; ★ marks the "
            'recommended one. The words are <a href="#words">explained below</a>.</p>',
            charts(size_charts(rows, best)),
            charts(choice_charts(rows, best)),
        ]
    regimes = {name: f"A regime, in which {meaning}." for name, meaning in REGIMES.items()}
    body += [
        "<h2>Method</h2>",
        "<p>A query's time is the device's plus this machine's processor time, and each figure is "
        "a mean. The recommendation averages the cold and warm queries, and takes the least cache "
        f"that is within {NEARLY_AS_FAST - 1:.0%} of the fastest. A cache too small for one query "
        "reads in every regime. LMDB is charged for the blocks asked of it, as plain files "
        "are; its own pages show only on a real device.</p>",
        f'<h2 id="words">Words</h2>{defined(WORDS | regimes)}',
        f"<details><summary>All {len(rows):,} rows</summary>",
        table(COLUMNS, [cells_of(row) for row in rows]),
        "</details>",
    ]
    return page(title, body)
