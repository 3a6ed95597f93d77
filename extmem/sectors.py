"""Checksummed sectors: 508 bytes of payload, then their CRC-32.

The CRC starts from the file's `crc_seed` plus the sector's number, so a sector that is intact
but in the wrong place, or from another file, fails too. Python uses zlib; kernels, which cannot,
compute the same CRC eight bytes at a time.
"""

import zlib

import numpy as np

from extmem.lang.decorators import hot_kernel, kernel
from extmem.lang.intrinsics import load_word
from extmem.lang.structs import NONE, Bytes, UInt32s

SECTOR = 512
PAYLOAD = SECTOR - 4
PAGE = 4096  # sections and file lengths are multiples of this
PAGE_PAYLOAD = PAGE // SECTOR * PAYLOAD
ALL_ONES = 0xFFFF_FFFF
CRC_POLYNOMIAL = 0xEDB8_8320
CRC_TABLE_WORDS = 8 * 256


def checksum(payload: bytes | memoryview, crc_seed: int, sector: int) -> bytes:
    """Return the four bytes that follow the payload in the sector with this number."""
    return zlib.crc32(payload, (crc_seed + sector) & ALL_ONES).to_bytes(4, "little")


def add_checksums(payload: bytes | bytearray, crc_seed: int, first_sector: int) -> bytes:
    """Turn payload into sectors. Its length must be a multiple of `PAYLOAD`."""
    parts: list[bytes | memoryview] = []
    view = memoryview(payload)
    for sector, start in enumerate(range(0, len(view), PAYLOAD), first_sector):
        piece = view[start : start + PAYLOAD]
        parts += piece, checksum(piece, crc_seed, sector)
    return b"".join(parts)


def damaged_sectors(sectors: memoryview, crc_seed: int, first_sector: int) -> list[int]:
    """Return the numbers of the sectors whose checksum is wrong."""
    return [
        sector
        for sector, start in enumerate(range(0, len(sectors), SECTOR), first_sector)
        if sectors[start + PAYLOAD : start + SECTOR]
        != checksum(sectors[start : start + PAYLOAD], crc_seed, sector)
    ]


def payload_of(sectors: memoryview) -> bytes:
    """Strip the checksums from sectors, without verifying them."""
    return np.frombuffer(sectors, np.uint8).reshape(-1, SECTOR)[:, :PAYLOAD].tobytes()


@kernel
def fill_crc_table(table: UInt32s) -> None:
    """Fill the table with which kernels compute a CRC.

    [256 * n + byte] -> the effect on the CRC of that byte, followed by n zero bytes.
    """
    for byte in range(256):
        crc = byte
        for _ in range(8):
            crc = crc >> 1 ^ (crc & 1) * CRC_POLYNOMIAL
        table[byte] = crc
    for at in range(256, CRC_TABLE_WORDS):
        table[at] = table[at - 256] >> 8 ^ table[table[at - 256] & 0xFF]


@hot_kernel
def first_damaged(table: UInt32s, sectors: Bytes, start_value: int) -> int:
    """Return the index of the first of some sectors whose CRC is wrong, or NONE. `start_value` is
    the file's `crc_seed` plus the number of the first of them.

    Each step of a CRC waits for the one before, so two sectors take turns.
    """
    count = len(sectors) // SECTOR
    for i in range(0, count, 2):
        j = min(i + 1, count - 1)
        one, other = sectors[i * SECTOR :], sectors[j * SECTOR :]
        crc, other_crc = ~(start_value + i) & ALL_ONES, ~(start_value + j) & ALL_ONES
        for at in range(0, PAYLOAD - 4, 8):
            crc = fold_eight(table, load_word(one, at) ^ crc)
            other_crc = fold_eight(table, load_word(other, at) ^ other_crc)
        if not ends_right(table, one, crc):
            return i
        if not ends_right(table, other, other_crc):
            return j
    return NONE


@hot_kernel
def ends_right(table: UInt32s, sector: Bytes, crc: int) -> bool:
    """Whether a sector's CRC is right, given that of all but the last four bytes of its payload."""
    last = load_word(sector, PAYLOAD - 4)  # those, and the stored CRC
    return fold_four(table, last ^ crc) == ~(last >> 32) & ALL_ONES


@hot_kernel
def fold_eight(table: UInt32s, word: int) -> int:
    return fold_four(table[1024:], word) ^ fold_four(table, word >> 32)


@hot_kernel
def fold_four(table: UInt32s, word: int) -> int:
    """Return the effect on the CRC of a word's lowest four bytes."""
    first_two = table[768 + (word & 0xFF)] ^ table[512 + (word >> 8 & 0xFF)]
    return first_two ^ table[256 + (word >> 16 & 0xFF)] ^ table[word >> 24 & 0xFF]
