"""Checks a classic netCDF file against its header, before the netCDF library sees it.

The library trusts the header's counts, so a damaged one can crash the process, and it reads zeros
past the end of a file that was cut off. Source: Unidata's specifications of CDF-1, 2 and 5.
"""

import io
import math
from typing import BinaryIO

_BYTES_OF_TYPE = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))
_DAMAGED = "its header is damaged"


def check_classic(stream: BinaryIO) -> None:
    """Raises ValueError for a classic file that is not whole. Any other format passes."""
    magic = stream.read(4)
    if magic not in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
        return
    header = _Header(stream, version=magic[3])
    records = header.number()
    if records == 256**header.width - 1:
        records = 0  # A streamed file does not count them.
    lengths = []
    for _ in header.entries():
        header.skip(header.count())
        lengths.append(header.number())
    header.skip_attributes()
    ends, record_ends, record_bytes = [0], [0], 0
    for _ in header.entries():
        header.skip(header.count())
        dimensions = [header.number() for _ in range(header.count())]
        if len(dimensions) > 1024 or any(index >= len(lengths) for index in dimensions):
            raise ValueError(_DAMAGED)
        header.skip_attributes()
        shape = [lengths[index] for index in dimensions]
        size = header.type_bytes() * math.prod(filter(None, shape))
        header.number()  # The stored size, which overflows for a large variable.
        end = header.number(4 if magic[3] == 1 else 8) + size
        # The record dimension has length 0.
        (record_ends if 0 in shape else ends).append(end)
        record_bytes += size if 0 in shape else 0
    if records:
        ends.append(max(record_ends) + (records - 1) * record_bytes)
    if max(ends) > header.size:
        raise ValueError("it is shorter than its header says")


class _Header:
    def __init__(self, stream: BinaryIO, version: int) -> None:
        self.stream, self.width = stream, 8 if version == 5 else 4
        self.size = stream.seek(0, io.SEEK_END)
        stream.seek(4)

    def number(self, width: int | None = None) -> int:
        stored = self.stream.read(width or self.width)
        if len(stored) < (width or self.width):
            raise ValueError(_DAMAGED)
        return int.from_bytes(stored, "big")

    def count(self) -> int:
        count = self.number()
        if count > self.size - self.stream.tell():
            raise ValueError(_DAMAGED)
        return count

    def entries(self) -> range:
        self.number(4)  # The list's tag.
        return range(self.count())

    def type_bytes(self) -> int:
        code = self.number(4)
        if code not in _BYTES_OF_TYPE:
            raise ValueError(_DAMAGED)
        return _BYTES_OF_TYPE[code]

    def skip(self, size: int) -> None:
        self.stream.seek(size + -size % 4, io.SEEK_CUR)

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip(self.count())
            self.skip(self.type_bytes() * self.count())
