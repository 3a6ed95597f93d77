"""Figures as Markdown, and putting them into the manual's pages.

A page has a block's place between the lines `<!-- section.name -->` and `<!-- end -->`.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

BLOCK = re.compile(r"^(<!-- (\w+)\.(\w+) -->\n).*?^(<!-- end -->)", re.M | re.S)
Cells: TypeAlias = Mapping[str, object]  # of a row or a column, by the names of the other


def number(value: float) -> str:
    """Return a figure with two significant digits, or all that it has before the point."""
    return f"{value:,.0f}" if abs(value) >= 9.95 or not value else f"{value:#.2g}"


def size(count: float) -> str:
    """Return a number of bytes, in decimal units."""
    unit, scale = ("GB", 1e9) if count >= 1e9 else ("MB", 1e6) if count >= 1e6 else ("kB", 1e3)
    return f"{number(count / scale)} {unit}"


def duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-4 else ("µs", 1e6)
    return f"{number(seconds * scale)} {unit}"


def verdict(ours: float, theirs: float, better: str = "faster", worse: str = "slower") -> str:
    """Say how an amount of ours, of which less is better, compares. A loss is bold."""
    factor = number(max(ours / theirs, theirs / ours))
    if factor == "1.0":
        return "level"
    return f"{factor}x {better}" if ours < theirs else f"**{factor}x {worse}**"


def by_rows(rows: Mapping[str, Cells], corner: str = "") -> str:
    """Return a table from its rows."""
    heads = list({head: None for cells in rows.values() for head in cells})
    lines = [[corner, *heads]]
    lines += [[name, *(cells.get(head, "") for head in heads)] for name, cells in rows.items()]
    texts = ([str(cell).replace("|", r"\|").replace("<", "&lt;") for cell in x] for x in lines)
    first, *others = (f"| {' | '.join(line)} |".replace("  ", " ") for line in texts)
    return "\n".join([first, "|---" * len(lines[0]) + "|", *others])


def by_columns(columns: Mapping[str, Cells], corner: str = "") -> str:
    """Return a table from its columns."""
    names = {name: None for cells in columns.values() for name in cells}
    rows = {name: {head: x.get(name, "") for head, x in columns.items()} for name in names}
    return by_rows(rows, corner)


def write_blocks(docs: Path, section: str, blocks: Mapping[str, str], otherwise: str) -> None:
    """Replace all of a section's blocks in the pages, so that none keeps an earlier figure."""
    unplaced = set(blocks)

    def replaced(match: re.Match[str]) -> str:
        opening, own_section, name, closing = match.groups()
        if own_section != section:
            return match[0]
        unplaced.discard(name)
        return f"{opening}\n{blocks.get(name, otherwise)}\n\n{closing}"

    for page in docs.glob("*.md"):
        text = page.read_text("utf-8")
        if (written := BLOCK.sub(replaced, text)) != text:
            page.write_text(written, "utf-8")
    for name in sorted(unplaced):
        print(f"No page has a place for {section}.{name}")
