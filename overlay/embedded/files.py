"""A map's block files, read through the host: their names, headers and sections."""

from extmem.blockcache import Destination, Section, copy_payload, read_into
from extmem.device import FILE_GAP
from extmem.header import (
    FORMAT_VERSION,
    LMDB_MAGIC,
    LMDB_MAGIC_WITHIN,
    crc_seed_of,
    has_magic,
    id_in,
    is_consistent,
    role_in,
    section_count_in,
    section_in,
    size_in,
    version_in,
)
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import address_of, call_back
from extmem.lang.jsontext import HEX_DIGITS
from extmem.lang.structs import NONE, Bytes, Utf8
from extmem.lang.text import Text, add, add_byte, add_number
from extmem.sectors import PAGE, PAYLOAD, SECTOR, first_damaged
from overlay.embedded.call import (
    BAD_INPUT,
    DAMAGED,
    MISSING,
    STORAGE_FAILED,
    Call,
    FileCall,
    give_up,
)
from overlay.embedded.file import File
from overlay.embedded.holdings import allocate
from overlay.embedded.workers import worker_of
from overlay.metric.filenames import is_plain


@kernel
def name_of(file: File) -> Utf8:
    return file.name.data[: file.name.length]


@kernel
def add_hex(text: Text, data: Utf8) -> None:
    for i in range(len(data)):
        add_byte(text, HEX_DIGITS[data[i] >> 4])
        add_byte(text, HEX_DIGITS[data[i] & 15])


@kernel
def add_tag(text: Text, file: File) -> None:
    """Append what a name carries of another file's id."""
    add(text, b".")
    add_hex(text, id_in(file.header)[:4])


@kernel
def add_metric_name(text: Text, metric: Utf8) -> None:
    for i in range(len(metric)):
        if is_plain(metric[i]):
            add_byte(text, metric[i])
        else:
            add(text, b"%")
            add_hex(text, metric[i : i + 1])


@kernel
def add_path(call: Call, file: File) -> None:
    """Begin the message with a file's path."""
    add(call.message, call.map.path)
    add(call.message, b"/")
    add(call.message, name_of(file))


@kernel
def begin_damage(call: Call, file: File) -> None:
    add_path(call, file)
    add(call.message, b" is damaged: ")


@kernel
def check(call: Call, file: File, condition: bool, otherwise: Utf8) -> None:
    """Give up on a file as damaged, unless a condition holds."""
    if not condition:
        begin_damage(call, file)
        give_up(call, DAMAGED, otherwise)


@kernel
def give_up_reading(call: Call, file: File, reason: Utf8) -> None:
    add(call.message, b"cannot read ")
    add_path(call, file)
    add(call.message, b": ")
    give_up(call, STORAGE_FAILED, reason)


@kernel
def version_now(call: Call, file: File) -> int:
    return call_back(call.host.version_of, address_of(FileCall(name_of(file))))


@kernel
def is_current(call: Call, file: File) -> bool:
    """Tell whether a name still stands for the same file, or still for none."""
    return version_now(call, file) == file.version


@kernel
def try_reading(call: Call, file: File, offset: int, data: Bytes) -> tuple[int, Utf8]:
    """Have the host read. Returns its outcome, and the system's words if it has failed."""
    asked = FileCall(name_of(file), file.handle, file.size, offset, data)
    return call_back(call.host.read_file, address_of(asked)), asked.reason


@kernel
def check_reading(call: Call, file: File, outcome: int, reason: Utf8) -> None:
    check(call, file, outcome != MISSING, b"it ends early")
    if outcome:
        give_up_reading(call, file, reason)


@kernel
def read_bytes(call: Call, file: File, offset: int, data: Bytes) -> None:
    outcome, reason = try_reading(call, file, offset, data)
    check_reading(call, file, outcome, reason)


@kernel
def refuse(call: Call, file: File, why: Utf8, command: Utf8, options: Utf8) -> None:
    """Give up on a sound file that must first go through a command."""
    add_path(call, file)
    add(call.message, why)
    add(call.message, b"; run `pocketroute ")
    add(call.message, command)
    add(call.message, call.map.path)
    give_up(call, BAD_INPUT, options)


@kernel
def read_header(call: Call, file: File, role: Utf8) -> None:
    page, header = file.page, file.header
    check(call, file, file.size >= PAGE, b"it ends early")
    read_bytes(call, file, 0, page)
    copy_payload(Destination(0, header), page, 0)
    for at in range(0 if has_magic(header) else LMDB_MAGIC_WITHIN):
        if page[at : at + len(LMDB_MAGIC)] == LMDB_MAGIC:
            refuse(call, file, b" is kept in LMDB", b"convert ", b" --store files`")
    check(call, file, has_magic(header), b"it does not begin as a pocketroute file does")
    table, seed = worker_of(call).work.blocks.crc_table, crc_seed_of(id_in(header))
    check(call, file, first_damaged(table, page, seed) == NONE, b"wrong checksum in its header")
    if not 1 <= version_in(header) <= FORMAT_VERSION:
        add_path(call, file)
        add(call.message, b" has format version ")
        add_number(call.message, version_in(header), 0)
        give_up(call, BAD_INPUT, b", which needs a later release of this library")
    check(call, file, size_in(header) == file.size, b"it has not the size that it should have")
    check(call, file, is_consistent(header), b"its header is inconsistent")
    check(call, file, role_in(header) == role, b"it is a file of another kind")


@kernel
def open_handle(call: Call, file: File) -> bool:
    """Open a file by its name, or return False if there is none."""
    asked = FileCall(name_of(file))
    outcome = call_back(call.host.open_file, address_of(asked))
    if outcome == MISSING:
        return False
    if outcome:
        give_up_reading(call, file, asked.reason)
    file.is_open, file.handle, file.size = True, asked.handle, asked.size
    return True


@kernel
def open_file(call: Call, file: File, role: Utf8) -> bool:
    """Open a file by its name and read its header; or return False if there is none."""
    file.version = version_now(call, file)
    if not open_handle(call, file):
        return False
    call.map.last_number += 1
    file.number = call.map.last_number
    read_header(call, file, role)
    return True


@kernel
def require_todays_format(call: Call, file: File) -> None:
    if version_in(file.header) < FORMAT_VERSION:
        refuse(call, file, b" has format version 1", b"upgrade ", b"`")


@kernel
def close_file(call: Call, file: File) -> None:
    if file.is_open:
        call_back(call.host.close_file, address_of(FileCall(name_of(file), file.handle)))


@kernel
def find_section(file: File, name: Utf8, section: Section) -> bool:
    """Fill in a section of a file, or return False if it has none of that name."""
    for index in range(section_count_in(file.header)):
        own_name, offset, length = section_in(file.header, index)
        if own_name == name:
            section.file, section.crc_seed = file.number, crc_seed_of(id_in(file.header))
            section.file_size, section.widest_gap = file.size, FILE_GAP
            section.start, section.length = offset // SECTOR * PAYLOAD, length
            return True
    return False


@kernel
def needed_section(call: Call, file: File, name: Utf8, section: Section) -> None:
    if not find_section(file, name, section):
        begin_damage(call, file)
        add(call.message, b"it lacks the section ")
        give_up(call, DAMAGED, name)


@kernel
def read_section(call: Call, file: File, name: Utf8) -> Bytes:
    """Read a whole section into the file's holding."""
    section = Section()
    needed_section(call, file, name, section)
    data = allocate(call.host, file.holding, section.length)
    read_into(worker_of(call).work.blocks, section, 0, section.length, data)
    return data
