"""Copying the finished sections of a graph into its block file."""

import numpy as np

from extmem.blockwriter import WRITE_SIZE, BlockWriter
from extmem.records import OFFSETS
from layout.build.sections import Sections


def write_graph(writer: BlockWriter, sections: Sections) -> None:
    """Write every section a piece at a time, and after a section of records their offsets."""
    for name in sections.names():
        size = sections.size(name)
        for start in range(0, size, WRITE_SIZE):
            writer.append(sections.read(name, start, min(start + WRITE_SIZE, size)))
        writer.end_section(name)
        if (bounds := sections.record_bounds(name)) is not None:
            writer.add_section(name + OFFSETS, bounds.astype(np.uint32))
