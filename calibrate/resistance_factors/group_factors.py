"""Applying a procedure to each group of tests, and computing the beta that the resulting factors achieve."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from calibrate.errors import InputError
from calibrate.notes import Kind, Note, merge_subjects
from calibrate.resistance_factors import diagnostics
from calibrate.resistance_factors.options import Options
from calibrate.resistance_factors.procedures.base import Derivation, NoFactorError, Procedure, Proposal
from calibrate.resistance_factors.result import Factor, GroupFactors, Trend, group_label
from calibrate.resistance_factors.specimens import Specimens
from calibrate.resistance_factors.tested_member import member_to_paste

_LEAST_TESTS = 3
_LARGEST_LOG_SD = 2.0  # a cov of 7
_SHORTFALL = 0.1  # in beta, worth a warning

Group = tuple[Mapping[str, str], Specimens]


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupEvaluation:
    """The procedure and settings by which every group of tests is evaluated."""

    procedure: Procedure
    options: Options
    constants: Mapping[str, float]
    prediction: str  # its name among the trends
    no_trend: frozenset[str]  # columns that the ratio must follow, or that are fixed in a group
    inputs: frozenset[str]  # the columns of the prediction


def assess_groups(job: GroupEvaluation, groups: Sequence[Group]) -> tuple[tuple[GroupFactors, ...], str]:
    """Return each group's result, and the TOML of a study of their members. Raise if no group has a factor."""
    derived: dict[int, Derivation] = {}
    refused: dict[int, str] = {}
    for place, (_, specimens) in enumerate(groups):
        try:
            derived[place] = _derive(job, specimens)
        except NoFactorError as error:
            refused[place] = error.problem
    if not derived:
        if len(groups) > 1:
            raise InputError(f"no group has a factor. In {group_label(groups[0][0])}: {refused[0]}")
        raise InputError(refused[0])
    names = _member_names(groups)
    results = {i: _group_result(job, groups[i], own, names[i]) for i, own in derived.items()}
    keys = next(iter(results.values())).values
    for place, why in refused.items():
        labels, specimens = groups[place]
        values = dict.fromkeys(keys) | {"n": len(specimens)}
        note = Note(Kind.WARNING, f"There is no factor: {why}.")
        results[place] = GroupFactors(group=labels, values=values, notes=(note,), specimens=specimens)
    members = {names[place]: own.member for place, own in derived.items()}
    study = next(iter(derived.values())).proposals[0].loading.study_file(members)
    return tuple(results[place] for place in range(len(groups))), study


def _derive(job: GroupEvaluation, specimens: Specimens) -> Derivation:
    if len(specimens) < _LEAST_TESTS:
        raise NoFactorError(f"a factor needs at least {_LEAST_TESTS} tests, not {len(specimens)}; add more")
    if specimens.log_sd > _LARGEST_LOG_SD:
        low, high = specimens.ratio.argmin(), specimens.ratio.argmax()
        raise NoFactorError(
            f"test / prediction runs from {specimens.ratio[low]:.3g} in row {specimens.rows[low]} to "
            f"{specimens.ratio[high]:.3g} in row {specimens.rows[high]}; check the units of those rows"
        )
    return job.procedure.derive(specimens, job.options, job.constants)


def _group_result(job: GroupEvaluation, group: Group, derivation: Derivation, name: str) -> GroupFactors:
    labels, specimens = group
    evaluated = [_factor(proposal, derivation) for proposal in derivation.proposals]
    factors = tuple(factor for factor, _ in evaluated)
    main, loading = factors[0], derivation.proposals[0].loading
    betas = {
        "target": main.target,
        "beta": main.beta,
        "beta_min": min(main.betas),
        "beta_max": max(main.betas),
        "beta_known": main.beta_known,
        "beta_predictive": main.beta_predictive,
        **{f"beta_{factor.name}": factor.beta for factor in factors[1:]},
    }
    trends = diagnostics.trends(specimens, job.prediction, job.no_trend, job.inputs)
    extremes = diagnostics.extremes(specimens)
    member, rule = derivation.member
    return GroupFactors(
        group=labels,
        values={"n": len(specimens), **derivation.values, **betas},
        factors=factors,
        steps=derivation.steps,
        trends=trends,
        extremes=extremes,
        notes=(
            *derivation.notes,
            *_shortfalls(factors, len(specimens)),
            *diagnostics.cautions(specimens, trends, extremes),
            *_trend_warning(derivation, trends),
            *merge_subjects(dict.fromkeys(note for _, notes in evaluated for note in notes)),
        ),
        member=member_to_paste(name, member, rule, loading.kind),
        study=loading.study_file({name: (member, rule)}),
        specimens=specimens,
    )


def _factor(proposal: Proposal, derivation: Derivation) -> tuple[Factor, list[Note]]:
    """Compute the betas that a proposed design rule gives, and return its `Factor` with the notes of those sweeps."""
    rule, loading = proposal.rule, proposal.loading
    resistance, is_predictive = derivation.resistance, derivation.is_predictive
    known, known_notes = loading.betas(resistance.member(rule.nominal, False), rule.divisor)
    predictive, predictive_notes = loading.betas(resistance.member(rule.nominal, True), rule.divisor)
    factor = Factor(
        name=rule.name,
        value=rule.value,
        rule=rule.in_words,
        design=rule.nominal / rule.divisor,
        target=proposal.target,
        loading=loading.in_words,
        cells=tuple((load, share) for load in loading.cases for share in loading.chi),
        betas_known=tuple(known.tolist()),
        betas_predictive=tuple(predictive.tolist()),
        is_predictive=is_predictive,
    )
    own, other = (predictive_notes, known_notes) if is_predictive else (known_notes, predictive_notes)
    # Drop the other model's notes on the code: the factor was not derived for that model, and may miss its target.
    return factor, [*own, *(note for note in other if not note.subject)]


def _shortfalls(factors: Sequence[Factor], n: int) -> Iterator[Note]:
    short = [factor for factor in factors if factor.beta < factor.target - _SHORTFALL]
    if short:
        names = tuple(f"{factor.name} ({factor.beta:.2f} for {factor.target:g})" for factor in short)
        yield Note(Kind.WARNING, "The true beta is below the target with", names=names)
    main = factors[0]
    if main.beta_predictive < main.beta - _SHORTFALL:
        beta = main.beta_predictive
        text = f"Allowing for there being only {n} tests, {main.name} gives beta = {beta:.2f}."
        yield Note(Kind.WARNING, text)


def _trend_warning(derivation: Derivation, trends: Sequence[Trend]) -> list[Note]:
    """Warn if test / prediction has a trend along some column, and beta falls short of the target at its unsafe end."""
    ends = [(t, *end) for t in trends if t.is_biased and t.rho is not None for end in t.ends]
    if not ends:
        return []
    trend, at, ratio = min(ends, key=lambda end: end[2])
    proposal = derivation.proposals[0]
    local = replace(derivation.resistance, log_mean=math.log(ratio), log_sd=trend.residual_sd)
    member = local.member(proposal.rule.nominal, is_predictive=False)
    beta = proposal.loading.betas(member, proposal.rule.divisor)[0].mean()
    if beta > proposal.target - _SHORTFALL:
        return []
    text = (
        f"Where {trend.column} is {at:.4g}, the trend's line and the scatter about it give a beta of only "
        f"{beta:.1f}. Improve the model, or limit its range."
    )
    return [Note(Kind.WARNING, text)]


def _member_names(groups: Sequence[Group]) -> list[str]:
    words = [re.findall(r"[a-z0-9]+", " ".join(labels.values()).lower()) for labels, _ in groups]
    names = ["-".join(["tested", *own]) for own in words]
    if len(set(names)) == len(names):
        return names
    return [f"tested-{place}" for place in range(1, len(groups) + 1)]
