"""Line and bar charts as SVG, and the page around them. A sweep runs on the device that it
measures, so this needs no plotting library."""

import math
from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import NamedTuple

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 460, 280, 58, 24, 22, 44
BAR_ROW, BAR_LEFT = 26, 180
RECOMMENDED = "★ recommended"
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c;
  max-width: 1000px; margin: 2em auto; padding: 0 1em }
.charts { display: grid;
  grid-template-columns: repeat(auto-fill, minmax(min(420px, 100%), 1fr));
  gap: 1.5em; margin-bottom: 1.5em }
figure { margin: 0 } figcaption { font-weight: 600 } svg { width: 100%; font-size: 12px }
.key { font-size: 13px; margin-right: 1em; white-space: nowrap }
.key i { display: inline-block; width: 11px; height: 11px; margin-right: 4px }
.wide { overflow-x: auto } table { border-collapse: collapse; font-size: 13px; margin: 0.5em 0 1em }
th, td { padding: 3px 9px; text-align: right; border-bottom: 1px solid #ddd; white-space: nowrap }
th:first-child, td:first-child { text-align: left }
dt { font-weight: 600; margin-top: 0.4em } code { background: #f1f1f1; padding: 2px 4px }
"""

Series = Mapping[str, Sequence[tuple[float, float]]]


def size_label(size: float) -> str:
    """Write a size as options take it, such as `512K`."""
    for unit, factor in (("G", 1 << 30), ("M", 1 << 20), ("K", 1 << 10)):
        if size >= factor and size % factor == 0:
            return f"{size / factor:.0f}{unit}"
    return f"{size:.0f}"


def number_label(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


class Axes(NamedTuple):
    """The titles and scales of a line chart's axes."""

    x_title: str
    y_title: str
    x_label: Callable[[float], str] = size_label
    x_is_logarithmic: bool = True
    y_is_logarithmic: bool = False


def y_ticks(values: Sequence[float], is_logarithmic: bool) -> list[float]:
    top = max(values) or 1
    if is_logarithmic:
        low = math.floor(math.log10(min(filter(None, values), default=top)))
        return [10.0**power for power in range(low, math.floor(math.log10(top)) + 2)]
    magnitude = 10 ** math.floor(math.log10(top / 5))
    step = next(magnitude * m for m in (1, 2, 5, 10) if 5 * magnitude * m >= top)
    return [step * i for i in range(math.ceil(top / step) + 1)]


def scale(
    low: float, high: float, start: float, end: float, is_logarithmic: bool
) -> Callable[[float], float]:
    """Return a function that maps values from `low` to `high` to pixels from `start` to `end`."""
    bend = (lambda value: math.log(max(value, low))) if is_logarithmic else float
    span = bend(high) - bend(low)
    return lambda value: start + (end - start) * ((bend(value) - bend(low)) / span if span else 0.5)


def text(x: float, y: float, content: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"{more}>{escape(content)}</text>'


def figure(title: str, parts: Sequence[str], height: float, key: Sequence[str]) -> str:
    """Wrap SVG elements in a figure with a caption and a key to the colours."""
    keys = "".join(
        f'<span class="key">'
        f'<i style="background:{COLOURS[i % len(COLOURS)]}"></i>{escape(name)}</span> '
        for i, name in enumerate(key)
    )
    drawing = f'<svg viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{escape(title)}">'
    caption = f"<figcaption>{escape(title)}</figcaption>"
    return f"<figure>{caption}{keys}{drawing}{''.join(parts)}</svg></figure>"


def line_chart(title: str, axes: Axes, series: Series, recommended: float | None = None) -> str:
    """Return a chart of lines, which may mark one x as the recommended one."""
    xs = sorted({x for points in series.values() for x, _ in points})
    ticks = y_ticks([y for points in series.values() for _, y in points], axes.y_is_logarithmic)
    # A logarithmic axis has no place for 0, so that stands a little before the next.
    first = xs[0] if xs[0] or not axes.x_is_logarithmic else min(xs[1:], default=4) / 4
    across = scale(first, xs[-1], LEFT + 8, WIDTH - RIGHT, axes.x_is_logarithmic)
    down = scale(ticks[0], ticks[-1], HEIGHT - BOTTOM, TOP, axes.y_is_logarithmic)
    parts = [
        text((LEFT + WIDTH - RIGHT) / 2, HEIGHT - 6, axes.x_title),
        text((BOTTOM - TOP - HEIGHT) / 2, 12, axes.y_title, more=' transform="rotate(-90)"'),
    ]
    for tick in ticks:
        parts.append(f'<path d="M{LEFT} {down(tick):.1f}H{WIDTH - RIGHT}" stroke="#ddd"/>')
        parts.append(text(LEFT - 6, down(tick) + 4, number_label(tick), "end"))
    parts += (
        text(across(x), HEIGHT - BOTTOM + 17, axes.x_label(x)) for x in xs[:: len(xs) // 11 + 1]
    )
    if recommended is not None:
        at = across(recommended)
        parts.append(
            f'<path d="M{at:.1f} {TOP - 16}V{HEIGHT - BOTTOM}" '
            'stroke="#555" stroke-dasharray="4 3"/>'
        )
        is_left = at < (LEFT + WIDTH) / 2
        parts.append(
            text(at + (5 if is_left else -5), TOP - 6, RECOMMENDED, "start" if is_left else "end")
        )
    for i, (name, points) in enumerate(series.items()):
        colour = COLOURS[i % len(COLOURS)]
        path = " ".join(f"{across(x):.1f},{down(y):.1f}" for x, y in sorted(points))
        parts.append(f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2"/>')
        for x, y in points:
            hint = escape(f"{name}, {axes.x_label(x)}: {number_label(y)}")
            dot = f'cx="{across(x):.1f}" cy="{down(y):.1f}" r="3.5" fill="{colour}"'
            parts.append(f"<circle {dot}><title>{hint}</title></circle>")
    return figure(title, parts, HEIGHT, list(series))


def bar_chart(
    title: str,
    layers: Sequence[str],
    bars: Mapping[str, Sequence[float]],
    unit: str,
    recommended: str | None = None,
) -> str:
    """Return a chart of stacked bars: each is its layers end to end. One may be marked."""
    stretch = (WIDTH - BAR_LEFT - 80) / (max(map(sum, bars.values())) or 1)
    parts = []
    for row, (name, values) in enumerate(bars.items()):
        x, y = float(BAR_LEFT), 8 + BAR_ROW * row
        bold = ' font-weight="700"' * (name == recommended)
        parts.append(
            text(BAR_LEFT - 8, y + 13, name if len(name) < 27 else "…" + name[-25:], "end", bold)
        )
        for colour, value in zip(COLOURS, values, strict=False):
            parts.append(
                f'<rect x="{x:.1f}" y="{y}" width="{value * stretch:.1f}" '
                f'height="18" fill="{colour}"/>'
            )
            x += value * stretch
        parts.append(
            text(
                x + 6,
                y + 13,
                f"{number_label(sum(values))} {unit}" + " ★" * bool(bold),
                "start",
                bold,
            )
        )
    return figure(title, parts, 10 + BAR_ROW * len(bars), layers)


def charts(figures: Sequence[str]) -> str:
    """Lay figures out in a grid."""
    return f'<div class="charts">{"".join(figures)}</div>'


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        return escape(
            f"{value:,}"
            if type(value) is int
            else number_label(value)
            if isinstance(value, float)
            else str(value)
        )

    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "".join(
        f"<tr>{''.join(f'<td>{cell(value)}</td>' for value in row)}</tr>\n" for row in rows
    )
    return f'<div class="wide"><table><tr>{head}</tr>\n{body}</table></div>'


def page(title: str, body: Sequence[str]) -> str:
    """Return a self-contained HTML page: it has no script, and fetches nothing."""
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{STYLE}</style>\n<h1>{escape(title)}</h1>\n"
        + "\n".join(body)
        + "\n</html>\n"
    )
