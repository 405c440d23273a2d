"""How large a file's contents may be, checked before they take the memory."""

import psutil

MAX_ROWS = 50_000_000
# Ordinary matrices pack 3 to 30 times. One repeated line packs a thousand times or more.
_MAX_PACKING_RATIO = 100
_ALWAYS_UNPACKED = 64_000_000
# Reading holds the unpacked bytes, their text and the entries at once.
_SHARE_OF_MEMORY = 4


def check_shape(shape: tuple[int, ...]) -> None:
    if max(shape, default=0) > MAX_ROWS:
        raise ValueError(f"it has {max(shape):,} rows or columns, and the limit is {MAX_ROWS:,}")


def check_packing(packed: int, unpacked: int) -> None:
    if unpacked > max(_ALWAYS_UNPACKED, _MAX_PACKING_RATIO * packed):
        raise ValueError(
            f"it unpacks to over {_ALWAYS_UNPACKED // 10**6} MB and over {_MAX_PACKING_RATIO} "
            "times its size; if that is meant, save it without compression"
        )


def check_memory(unpacked: int) -> None:
    limit = psutil.virtual_memory().available // _SHARE_OF_MEMORY
    if unpacked > limit:
        raise ValueError(f"it unpacks to over {limit:,} bytes, a quarter of the free memory")
