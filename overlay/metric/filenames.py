"""How a metric's name stands in the names of its files."""

from extmem.lang.decorators import kernel

LONGEST_METRIC = 64  # bytes of its name


@kernel
def is_plain(byte: int) -> bool:
    """Tell whether a byte stands for itself. Any other is written `%xx`, capitals too: FAT cards
    and phones do not tell `Car` from `car`."""
    is_alphanumeric = ord("a") <= byte <= ord("z") or ord("0") <= byte <= ord("9")
    return is_alphanumeric or byte == ord("_") or byte == ord("-")
