"""Checks of the numbers that a code sizes with: outside its ranges, assumed, or given in per cent."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from calibrate.distributions.units import conversion
from calibrate.files.sources import source_of
from calibrate.formulas import Value
from calibrate.notes import Kind, Note
from calibrate.rules.code import FAVOURABLE
from calibrate.statistics.traffic import traffic_names
from calibrate.studies.sizing.nominal_values import STRENGTH_UNIT

if TYPE_CHECKING:
    from calibrate.studies.sizing.sizer import Sizer

_PER_CENT = 20  # no factor on a load reaches this, and any given in per cent does


def input_notes(sizer: Sizer, inputs: Mapping[str, Value]) -> tuple[Note, ...]:
    """Return notes on suspect design inputs: out of the code's range, assumed, in per cent, or opposing dead loads."""
    on_factors = *_stand_ins(sizer), *_factors_in_per_cent(sizer)
    return (*_outside_ranges(sizer, inputs), *on_factors, *_netted_loads(sizer, inputs))


def _outside_ranges(sizer: Sizer, inputs: Mapping[str, Value]) -> Iterator[Note]:
    """Note inputs outside the code's `[ranges]`, which reveals per cent for a ratio or a wrong unit of stress."""
    resistance = sizer.rules.resistance
    used = [*traffic_names(sizer.code.traffic), *(resistance.names if resistance else ())]
    inputs = _in_usual_units(sizer, inputs)
    for name, span in sizer.code.ranges.items():
        if name not in used or name not in inputs:
            continue
        if np.any(sizer.covered & ((inputs[name] < span.low / 3) | (inputs[name] > 3 * span.high))):
            kind = Kind.WARNING
            cure = "so check for per cent in place of a ratio, or a stress not in MPa, in"
        elif np.any(sizer.covered & ((inputs[name] < span.low) | (inputs[name] > span.high))):
            kind, cure = Kind.INPUT, "so check the values and units of"
        else:
            continue
        text = f"is used outside its [ranges], {cure}"
        yield Note(kind, text, sizer.code.id, (f"{name} ({span.low:g} to {span.high:g})",))


def _in_usual_units(sizer: Sizer, inputs: Mapping[str, Value]) -> Mapping[str, Value]:
    """Convert the strengths to MPa, if they share a unit and the design resistance is proportional to them."""
    units = {name: conversion(v.unit, STRENGTH_UNIT) for name, v in sizer.cells.member.variables.items()}
    converted = {name: inputs[name] * by for name, by in units.items() if by and by != 1 and name in inputs}
    if not converted or not sizer.code.ranges.keys() & converted.keys():
        return inputs
    by = units[next(iter(converted))]
    in_mpa = {**inputs, **converted}
    is_proportional = np.allclose(sizer.capacity(in_mpa), by * sizer.capacity(inputs), equal_nan=True)
    spans = {name: sizer.code.ranges[name] for name in converted if name in sizer.code.ranges}
    is_own_unit = all(np.all((span.low <= inputs[n]) & (inputs[n] <= span.high)) for n, span in spans.items())
    return in_mpa if is_proportional and not is_own_unit else inputs


def _factors_in_per_cent(sizer: Sizer) -> Iterator[Note]:
    for name in {name for formula in sizer.rules.combinations.values() for name in formula.names}:
        if name in sizer.code.factors and np.any(np.abs(sizer.scope[name]) >= _PER_CENT):
            text = "has load factors that look like per cent; write 60 % as 0.6, in"
            yield Note(Kind.WARNING, text, sizer.code.id, (name,))


def _netted_loads(sizer: Sizer, inputs: Mapping[str, Value]) -> Iterator[Note]:
    """Warn if a code factors only the net of opposing permanent loads, having no factor for the favourable part."""
    for name, sources in sizer.sources.items():
        parts = [part for part in sizer.parts if part.load in sources and not part.side]
        opposing = (np.any(sizer.opposes(part, inputs) & sizer.covered) for part in parts)
        if not sizer.factors_apart(name) and any(opposing):
            text = (
                "factors only the net of permanent loads that oppose each other, which is unsafe. In each combination "
                f"with {name}, add a term such as 0.9 * {name}{FAVOURABLE}. If they are of one source, say so with "
                "`same_source`. The loads are"
            )
            yield Note(Kind.WARNING, text, sizer.code.id, tuple(sources))


def _stand_ins(sizer: Sizer) -> Iterator[Note]:
    """Note the resistance factors whose true value is unknown, so that the code's file assumes one within a range."""
    for name in sizer.capacity.names:
        source = source_of(sizer.code.sources, f"factors.{name}")
        is_assumed = source and source.status == "assumed" and name not in sizer.cells.axes
        if source and is_assumed and source.range and source.range[0] < source.range[1]:
            text = "has resistance factors that are not known here, so assumed values stand in for"
            yield Note(Kind.STAND_IN, text, sizer.code.id, (name,))


def notes_on_materials(sizer: Sizer) -> Iterator[Note]:
    """If codes use their own material statistics, note members that have none, and warn of overridden study inputs."""
    study, cells = sizer.study, sizer.cells
    if study.materials != "code" or not sizer.covered.any():
        return
    if cells.member.period not in (None, cells.period):
        text = "has materials whose `period` is ignored; set it on the study's own member"
        yield Note(Kind.WARNING, text, sizer.code.id, (cells.name,))
    if (code := study.sized_by(sizer.code)) is None:
        text = "A member of a given `size` has the study's materials, and not those of any code."
        yield Note(Kind.INPUT, text)
    elif code.materials is None:
        yield Note(Kind.INPUT, "names no materials of its own, and so has the study's.", code.id)
    elif cells.statistics is study.statistics:
        text = "takes the materials from the study's statistics, as it names none of its own, for"
        yield Note(Kind.INPUT, text, code.id, (cells.name,))
    else:
        old, new = study.statistics.members[cells.name], cells.member
        lost = ["decay"] if old.decay and not new.decay else []
        lost += [f"variables.{name}.measured" for name, own in old.variables.items() if own.measured]
        ratios = old.parameters.keys() & new.parameters.keys() - {*cells.axes, *study.derived}
        lost += [f"parameters.{name}" for name in ratios if old.parameters[name] != new.parameters[name]]
        if lost:
            text = 'brings its own members under materials = "code"; put these keys into its set, or they are lost'
            yield Note(Kind.WARNING, text, code.id, tuple(f"members.{cells.name}.{key}" for key in lost))
