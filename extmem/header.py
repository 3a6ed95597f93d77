"""The header of a block file, read from the payload of its first page. See docs/format.md.

These kernels use no intrinsic, so Python runs them as they are, before anything is compiled.
"""

from extmem.lang.decorators import kernel
from extmem.lang.structs import Utf8
from extmem.sectors import PAGE, PAYLOAD, SECTOR

MAGIC = b"PKTROUTE"
LMDB_MAGIC, LMDB_MAGIC_WITHIN = (0xBEEFC0DE).to_bytes(4, "little"), 32  # bytes of such a file
FORMAT_VERSION = 2  # that is written; all before it are read too
MAX_FILE_SIZE = 2**32 - PAGE  # FAT32
# Where each field begins, in the header and in a section's row.
VERSION_AT, ROLE_AT, ID_AT, SIZE_AT, COUNT_AT, ROWS_AT = 8, 12, 20, 36, 44, 48
OFFSET_AT, LENGTH_AT, ROW_BYTES = 24, 32, 40
TOO_LARGE = 2**40


@kernel
def number_in(field: Utf8) -> int:
    """Return a little-endian number; TOO_LARGE for any from there on."""
    number = 0
    for at in range(len(field) - 1, -1, -1):
        number = min(number << 8 | field[at], TOO_LARGE)
    return number


@kernel
def text_in(field: Utf8) -> Utf8:
    """Return a field without the zeros at its end."""
    end = len(field)
    while end and field[end - 1] == 0:
        end -= 1
    return field[:end]


@kernel
def has_magic(payload: Utf8) -> bool:
    return payload[:VERSION_AT] == MAGIC


@kernel
def version_in(payload: Utf8) -> int:
    return number_in(payload[VERSION_AT:ROLE_AT])


@kernel
def role_in(payload: Utf8) -> Utf8:
    return text_in(payload[ROLE_AT:ID_AT])


@kernel
def id_in(payload: Utf8) -> Utf8:
    return payload[ID_AT:SIZE_AT]


@kernel
def crc_seed_of(file_id: Utf8) -> int:
    """Return the number from which a file's checksums start."""
    return number_in(file_id[:4])


@kernel
def size_in(payload: Utf8) -> int:
    return number_in(payload[SIZE_AT:COUNT_AT])


@kernel
def section_count_in(payload: Utf8) -> int:
    return number_in(payload[COUNT_AT:ROWS_AT])


@kernel
def section_in(payload: Utf8, index: int) -> tuple[Utf8, int, int]:
    """Return a section's name, its offset in the file, and its payload bytes."""
    row = payload[ROWS_AT + index * ROW_BYTES :]
    offset, length = number_in(row[OFFSET_AT:LENGTH_AT]), number_in(row[LENGTH_AT:ROW_BYTES])
    return text_in(row[:OFFSET_AT]), offset, length


@kernel
def stored_size_of(length: int) -> int:
    """Return the bytes of the sectors that a section has."""
    return (length + PAYLOAD - 1) // PAYLOAD * SECTOR


@kernel
def is_consistent(payload: Utf8) -> bool:
    """Tell whether a header's sections lie within its file, each on whole sectors."""
    size, count = size_in(payload), section_count_in(payload)
    if size % PAGE or size > MAX_FILE_SIZE or ROWS_AT + count * ROW_BYTES > len(payload):
        return False
    for index in range(count):
        _, offset, length = section_in(payload, index)
        if offset % SECTOR or offset + stored_size_of(length) > size:
            return False
    return True
