"""Memory from the host that is given back all at once."""

from extmem.lang.arena import ALIGNMENT, Arena
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import address_of, call_back, load_word, memory_at, require, store_word
from extmem.lang.structs import Bytes, Struct
from overlay.embedded.call import OVER_BUDGET, Host

LINK_BYTES = 8  # at the start of each allocation: the address of the one before it


class Holding(Struct):
    """A chain of allocations."""

    last: int  # its address, or 0


@kernel
def allocate(host: Host, holding: Holding, size: int) -> Bytes:
    """Add zeroed and aligned bytes to a holding, or fail with OVER_BUDGET."""
    total = size + LINK_BYTES + ALIGNMENT
    address = call_back(host.allocate, total)
    require(address != 0, OVER_BUDGET)
    memory = memory_at(address, total)
    store_word(memory, 0, holding.last)
    holding.last = address
    return memory[LINK_BYTES + (-address_of(memory[LINK_BYTES:]) & ALIGNMENT - 1) :][:size]


@kernel
def allocate_arena(host: Host, holding: Holding, size: int, arena: Arena) -> None:
    arena.memory, arena.used = allocate(host, holding, size), 0


@kernel
def free_all(host: Host, holding: Holding) -> None:
    """Give back a holding's memory, in which the holding itself may lie."""
    address, holding.last = holding.last, 0
    while address:
        earlier = load_word(memory_at(address, LINK_BYTES), 0)
        call_back(host.free, address)
        address = earlier
