"""Numbering distinct texts, and distinct sets of tags, in a fraction of a dict's memory."""

from array import array
from collections.abc import Iterator, Sequence

import numpy as np

from extmem.lang.structs import NONE, Int32s
from layout.build.pieces import counts_of, piece_slices
from layout.streetnetwork import Tags

FIRST_SLOTS = 1 << 14
SEPARATOR = "\0"  # which no tag has; as the lowest character it makes texts sort like their tags


class TextTable:
    """Distinct strings of bytes, numbered from 0 as they are met. They lie end to end, and are
    found by an open hash table, so that each takes about 20 bytes more than its own."""

    def __init__(self) -> None:
        self._content, self._bounds = bytearray(), array("q", [0])
        self._slots = array("i", [NONE]) * FIRST_SLOTS

    def __len__(self) -> int:
        return len(self._bounds) - 1

    def __getitem__(self, number: int) -> bytes:
        return bytes(self._content[self._bounds[number] : self._bounds[number + 1]])

    @property
    def nbytes(self) -> int:
        """The memory that the table takes."""
        return len(self._content) + 8 * len(self._bounds) + 4 * len(self._slots)

    def _slot_of(self, text: bytes) -> int:
        """Return the slot that has a text's number, or the free one that is to have it."""
        slots, bounds, mask = self._slots, self._bounds, len(self._slots) - 1
        slot = hash(text) & mask
        while (at := slots[slot]) != NONE and self._content[bounds[at] : bounds[at + 1]] != text:
            slot = slot + 1 & mask
        return slot

    def number(self, text: bytes) -> int:
        """Return the number of a text, which is a new one if it has not been met."""
        slot = self._slot_of(text)
        if (number := self._slots[slot]) == NONE:
            number = self._slots[slot] = len(self)
            self._content += text
            self._bounds.append(len(self._content))
            if 2 * number > len(self._slots):
                self._slots = array("i", [NONE]) * (2 * len(self._slots))
                for known in range(len(self)):
                    self._slots[self._slot_of(self[known])] = known
        return number


class TagClasses:
    """A numbering of distinct sets of tags, and a sequence of those. Class 0 is the empty one."""

    def __init__(self) -> None:
        self.texts = TextTable()
        self.texts.number(b"")

    def __len__(self) -> int:
        return len(self.texts)

    def __getitem__(self, number: int) -> Tags:
        words = self.texts[number].decode(errors="surrogatepass").split(SEPARATOR)
        return dict(zip(words[::2], words[1::2], strict=False))

    def __iter__(self) -> Iterator[Tags]:
        return map(self.__getitem__, range(len(self)))

    def number(self, tags: Tags) -> int:
        """Return the class of some tags, which is a new one if they have not been met."""
        text = SEPARATOR.join(map(SEPARATOR.join, sorted(tags.items())))
        return self.texts.number(text.encode(errors="surrogatepass"))

    def renumber_by_frequency(self, uses: Int32s) -> "ChosenClasses":
        """Renumber the classes in `uses`, in place, and return [new class] -> its tags.

        Class 0 stays, and then the commonest come first. The result does not depend on the order in
        which they were met.
        """
        counts = counts_of(uses, len(self))
        used = np.array(
            sorted((np.flatnonzero(counts[1:]) + 1).tolist(), key=self.texts.__getitem__), int
        )
        order = np.concatenate([[0], used[np.argsort(-counts[used], stable=True)]])
        renumbered = np.zeros(len(self), np.int32)
        renumbered[order] = np.arange(len(order))
        for some in piece_slices(len(uses)):
            uses[some] = renumbered[uses[some]]
        return ChosenClasses(self, order)


class ChosenClasses:
    """The tags of some classes in a given order. Each is decoded when it is needed."""

    def __init__(self, classes: TagClasses, order: Sequence[int] | Int32s) -> None:
        self._classes, self._order = classes, order

    def __len__(self) -> int:
        return len(self._order)

    def __getitem__(self, index: int) -> Tags:
        return self._classes[self._order[index]]

    def __iter__(self) -> Iterator[Tags]:
        return map(self._classes.__getitem__, self._order)
