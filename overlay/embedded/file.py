"""What is known of one block file. `overlay.embedded.files` opens and reads it."""

from extmem.lang.arena import Arena, keep, take_bytes
from extmem.lang.decorators import kernel
from extmem.lang.structs import Bytes, Int64s, Struct
from extmem.lang.text import Text
from extmem.sectors import PAGE, PAGE_PAYLOAD
from overlay.embedded.holdings import Holding

LONGEST_NAME = 256  # bytes of a file's name, with its zero
FILE_BYTES = LONGEST_NAME + PAGE + PAGE_PAYLOAD + 1024  # of a `File` with its spans


class File(Struct):
    """A block file by its name, which may be open."""

    holding: Holding  # for what is read from it
    name: Text
    version: int  # as the host gave it before opening; 0 if there was no such file
    is_open: bool
    handle: int
    size: int
    number: int  # see `Section`; its parts have the next ones
    page: Bytes
    header: Bytes  # that page's payload
    part_rows: Bytes  # these three are the sections of a head; see `extmem.parts`
    directories: Bytes
    runs: Bytes
    parts: Bytes  # as in `Records`
    part_handles: Int64s  # [part], for the first `open_part_count`
    open_part_count: int


@kernel
def take_file(arena: Arena, holding: Holding) -> File:
    file = keep(arena, File(holding, keep(arena, Text(take_bytes(arena, LONGEST_NAME)))))
    file.page, file.header = take_bytes(arena, PAGE), take_bytes(arena, PAGE_PAYLOAD)
    return file
