"""The data that kernels work on: spans (an address and a length) and structs of named fields.

A struct is a row of 64-bit words that Python and compiled code share by address, so a call
copies nothing and a kernel can assign to its fields. A number takes one word, another
struct one (its address), a span two.

In a kernel, reading a whole number from a span widens it to 64 bits and writing narrows, slices
never copy, and negative indices do not wrap. Calling a struct's class there puts one on the stack,
with the fields not given set to zero; pass it through `extmem.lang.arena.keep` to outlive the
function.
"""

import ctypes
import inspect
from struct import Struct as Packing
from typing import (
    Annotated,
    Any,
    ClassVar,
    Generic,
    Self,
    TypeAlias,
    TypeVar,
    get_args,
    get_origin,
    overload,
)

import numpy as np
from numpy.typing import NDArray

Bytes: TypeAlias = Annotated[NDArray[np.uint8], np.uint8]
Int32s: TypeAlias = Annotated[NDArray[np.int32], np.int32]
UInt32s: TypeAlias = Annotated[NDArray[np.uint32], np.uint32]
Int64s: TypeAlias = Annotated[NDArray[np.int64], np.int64]
Float64s: TypeAlias = Annotated[NDArray[np.float64], np.float64]
Utf8: TypeAlias = Annotated[NDArray[np.uint8] | bytes, np.uint8]  # bytes that are only read

NONE = -1  # in place of an index or an id
DOUBLE = Packing("d")
# A span's address and length. A struct's words are signed, but an address is not: Android puts a
# tag in the top byte of every heap pointer.
SPAN = Packing("Qq")

S = TypeVar("S", bound="Struct")


class Many(Generic[S]):
    """A span of structs laid end to end. Exists in kernels only; see `arena.room_for`."""

    @overload
    def __getitem__(self, index: int) -> S: ...

    @overload
    def __getitem__(self, index: slice) -> "Many[S]": ...

    def __getitem__(self, index: int | slice) -> "S | Many[S]":
        raise TypeError("only kernels can index a span of structs")

    def __setitem__(self, index: int, value: S) -> None:
        raise TypeError("only kernels can index a span of structs")

    def __len__(self) -> int:
        raise TypeError("only kernels can measure a span of structs")


def element_type(annotation: Any) -> Any:
    """Return the numpy type or struct class that a span holds; None if the annotation is no
    span."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return get_args(annotation)[1]
    return get_args(annotation)[0] if origin is Many else None


def span_words(array: NDArray[Any] | bytes, element: Any) -> tuple[int, int]:
    """Return the address and length of an array, which must be just what the kernel expects."""
    if isinstance(array, bytes):
        if element is not np.uint8:
            raise TypeError(f"expected a flat array of {np.dtype(element)}, got bytes")
        return ctypes.c_void_p.from_buffer(ctypes.c_char_p(array)).value or 0, len(array)
    flags = array.flags
    if array.dtype != element or array.ndim != 1 or not flags.c_contiguous:
        raise TypeError(f"expected a flat array of {np.dtype(element)}, got {array.dtype}")
    if flags.writeable and len(array):  # several times as fast as the general way
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data)), len(array)
    return array.ctypes.data, len(array)


class Field:
    """One field of a struct, as Python reads and writes it. This one holds an int."""

    def __init__(self, word: int, annotation: Any) -> None:
        self.word = word
        self.annotation = annotation
        self.element = element_type(annotation)

    def __get__(self, struct: "Struct", owner: type) -> Any:
        return struct._words[self.word]

    def __set__(self, struct: "Struct", value: Any) -> None:
        struct._words[self.word] = value


class BoolField(Field):
    """A field that holds a bool."""

    def __get__(self, struct: "Struct", owner: type) -> Any:
        return bool(struct._words[self.word])


class FloatField(Field):
    """A field that holds a 64-bit float."""

    def __get__(self, struct: "Struct", owner: type) -> Any:
        return DOUBLE.unpack_from(struct._words, 8 * self.word)[0]

    def __set__(self, struct: "Struct", value: Any) -> None:
        DOUBLE.pack_into(struct._words, 8 * self.word, value)


class StructField(Field):
    """A field that holds the address of another struct, and keeps that one alive."""

    def __get__(self, struct: "Struct", owner: type) -> Any:
        return struct._held[self.word]

    def __set__(self, struct: "Struct", value: Any) -> None:
        struct._words[self.word], struct._held[self.word] = value.address, value


class SpanField(Field):
    """A field of two words that holds an array's address and length, and keeps the array alive."""

    def __get__(self, struct: "Struct", owner: type) -> Any:
        words = SPAN.unpack_from(struct._words, 8 * self.word)
        held_words, held = struct._held.get(self.word, (None, None))
        if words == held_words:
            return held
        # A kernel pointed the field into its workspace, which the next call reuses: copy.
        size = words[1] * np.dtype(self.element).itemsize
        return np.frombuffer(ctypes.string_at(words[0], size), self.element)

    def __set__(self, struct: "Struct", value: Any) -> None:
        words = span_words(value, self.element)
        struct._words[self.word], struct._words[self.word + 1] = words
        struct._held[self.word] = words, value


def field_for(word: int, annotation: Any) -> Field:
    """Make the field for an annotation, starting at the given word of its struct."""
    other = StructField if element_type(annotation) is None else SpanField
    return {int: Field, bool: BoolField, float: FloatField}.get(annotation, other)(word, annotation)


class Struct:
    """The base of all structs. Subclasses list their fields as annotations."""

    fields: ClassVar[dict[str, Field]]
    word_count: ClassVar[int]
    subclasses: ClassVar[list[type["Struct"]]] = []

    def __init_subclass__(cls) -> None:
        cls.fields = {}
        cls.word_count = 0
        for name, annotation in inspect.get_annotations(cls).items():
            field = cls.fields[name] = field_for(cls.word_count, annotation)
            setattr(cls, name, field)
            cls.word_count += 1 if field.element is None else 2
        Struct.subclasses.append(cls)

    def __init__(self, *values: Any, **named: Any) -> None:
        self._words = (ctypes.c_int64 * self.word_count)()
        self._held: dict[int, Any] = {}  # keeps alive what the words point to
        self.address = ctypes.addressof(self._words)
        if values or named:
            for name, value in (*zip(self.fields, values, strict=False), *named.items()):
                self.fields[name].__set__(self, value)

    def copy(self, **changes: Any) -> Self:
        """Return a shallow copy, with some fields changed."""
        duplicate = type(self)()
        duplicate._held = dict(self._held)
        ctypes.memmove(duplicate.address, self.address, 8 * self.word_count)
        for name, value in changes.items():
            self.fields[name].__set__(duplicate, value)
        return duplicate

    @classmethod
    def viewed_in(cls, memory: Bytes, address: int) -> Self:
        """View a struct that a kernel has put into some memory, and all it points to there."""
        start, struct = span_words(memory, np.uint8)[0], cls()
        struct._words = type(struct._words).from_buffer(memory.data, address - start)
        struct.address = address
        for field in cls.fields.values():
            if isinstance(field, StructField) and (inner := struct._words[field.word]):
                field.__set__(struct, field.annotation.viewed_in(memory, inner))
            elif isinstance(field, SpanField):
                first, length = SPAN.unpack_from(struct._words, 8 * field.word)
                if length:
                    field.__set__(
                        struct, np.frombuffer(memory, field.element, length, first - start)
                    )
        return struct

    def __bytes__(self) -> bytes:
        return bytes(self._words)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Make a struct from what `bytes(struct)` gave. It must hold numbers only."""
        struct = cls()
        ctypes.memmove(struct.address, data, min(len(data), 8 * cls.word_count))
        return struct
