"""Steps that all methods share for members that have survived some years or a proof load."""

from dataclasses import replace

import numpy as np

from calibrate.errors import InputError
from calibrate.formulas import Array
from calibrate.notes import Kind, Note
from calibrate.reliability.batch import take
from calibrate.reliability.form.first_order import search
from calibrate.studies.reading import Cells, Study
from calibrate.studies.solving import time_model
from calibrate.studies.solving.answers import METHOD_LABELS, LoadStateResults
from calibrate.studies.solving.koranyi import real_safety
from calibrate.studies.solving.margins import history_value
from calibrate.studies.solving.tasks import CellGroup, Task

_UNLIKELY = -2.33  # the beta of a history that one member in a hundred comes through
_LARGE_PROOF = 10  # a smaller multiple is no per cent, and gets at most the warning below
_STRONGEST = 5  # no member is this many times as strong as its nominal strengths say
_UNLIKELY_HISTORY = {
    "survived": (
        "survived: by these statistics, under 1 % of some members would still stand at that age, so their β holds "
        "only for those few. Check the units of `size` and of the effects, and any `decay`."
    ),
    "proof_load": (
        "proof_load: by these statistics, under 1 % of some members would carry it, so their β holds only for "
        "those few. Give it as a multiple of the nominal variable loads, such as 1.5, and check `size`."
    ),
}


def refuse_impossible_proof_load(study: Study, cells: Cells, z: Array) -> None:
    """Raise InputError for a `proof_load`, probably in per cent, that no member of the sizes `z` could have carried."""
    proof = history_value(study, "proof_load", cells)
    if proof is None or proof.max() < _LARGE_PROOF:
        return
    if (bad := (proof >= _LARGE_PROOF) & (proof > real_safety(cells, _STRONGEST * z))).any():
        raise InputError(
            f"is {np.broadcast_to(proof, bad.shape)[bad][0]:g}, which no member could have survived "
            f"({cells.where(bad)}). It is a multiple of the nominal variable loads, so 150 % is 1.5",
            file=study.file,
            key="proof_load",
        )


def refuse_unmodelled(task: Task, study: Study) -> None:
    """Raise InputError for inputs that the pulse-process model cannot handle, such as correlated load processes."""
    for margin, _, _ in task.parts:
        key, cure = "combination", "use turkstra"
        if time_model.has_history(margin):
            key = "survived" if study.survived is not None else "proof_load" if study.proof_load else "annual"
            cure = "remove this key, or give `survived` in a problem file"
            if task.method in ("form", "sorm"):
                subject = "the last year of a member that ages " if key == "annual" else ""
                problem = f"{subject}needs the exact method or sampling, but the method is {task.method}"
                raise InputError(f"{problem}; use exact, or remove this key", key=key)
        elif margin.decay:
            key, cure = "decay", "remove the correlation"
        shaped = [name for name in margin.variable_loads if margin.loads[name].formula]
        if task.is_process and shaped:
            problem = "pulse processes of several loads need each to be a product"
            raise InputError(f"{problem}, but {shaped[0]} has a `formula`; {cure}", key=key)
        if margin.has_exclusive_loads and (task.is_process or margin.decay):
            feature = "`decay`" if margin.decay else "other variable loads as pulse processes"
            cure = "give each exclusive load a case of its own, whose lowest β is then somewhat too high"
            raise InputError(f"cannot be combined with {feature}; {cure}", key="exclusive")
        timed = {f"{name}.{margin.loads[name].repeating}" for name in margin.variable_loads}
        if any(timed & {a, b} and np.any(rho) for a, b, rho in margin.correlation):
            problem = "pulse processes need loads whose values in time are independent"
            raise InputError(f"{problem}; {cure}", key=key)
        if margin.is_own and (task.is_process or len(task.states) > 1):
            subject = "pulse processes of several loads, or of one that can help"
            raise InputError(f"{subject}, need a member with a resistance; {cure}", key=key)


def at_risk(task: Task, answers: LoadStateResults) -> Task:
    """Return `task` without the design situations that cannot fail, as they meet no new load and lose no strength."""
    parts = []
    for margin, columns, wanted in task.parts:
        is_safe = np.broadcast_to(time_model.meets_nothing_new(margin, task.years), len(columns))
        if is_safe.any() and margin.variable_loads:
            text = "Some cells cannot fail, since the period ends within the first `pulse`, which they have carried, of"
            answers.notes.add(Note(Kind.METHOD, text, names=tuple(margin.variable_loads)))
        elif is_safe.any():
            text = (
                "Some cells cannot fail here: they have carried their permanent loads, and have no variable load and "
                "no decay. That is a limit of the model, which knows nothing of creep or of a later change of use."
            )
            answers.notes.add(Note(Kind.METHOD, text))
        if not is_safe.all():
            parts.append(CellGroup(take(margin, ~is_safe), columns[~is_safe], wanted[:, :, ~is_safe]))
    return replace(task, parts=parts)


def warn_of_unlikely_history(task: Task, answers: LoadStateResults) -> None:
    """Warn if under 1 % of such members would have survived the stated history, which suggests an input error."""
    for batch in task.batches(answers):
        states = (batch.history() or [])[1:]
        keys = ["proof_load"] if batch.margin.survived is None else ["survived", "proof_load"]
        for key, state in zip(keys, states, strict=False):
            fails_at_medians = state.side(len(batch)) < 0
            beta = np.full(fails_at_medians.sum(), -np.inf)
            if beta.size and state.variables:
                beta = search(take(state, fails_at_medians), np.zeros((len(state.variables), beta.size)))[0]
            if not np.all(beta > _UNLIKELY):
                answers.notes.add(Note(Kind.WARNING, _UNLIKELY_HISTORY[key]))


def as_new(task: Task) -> Task:
    """Return the task for the same design situations with no service history."""
    parts = [part._replace(margin=time_model.without_history(part.margin)) for part in task.parts]
    return replace(task, parts=parts)


def add_gain(task: Task, answers: LoadStateResults, given: LoadStateResults, new: LoadStateResults) -> None:
    """Raise the Turkstra β in `answers` by the gain from past survival that the pulse-process model gives.

    The gain is β `given` survival minus β of a `new` member.
    """
    columns = np.concatenate([part.columns for part in task.parts])
    own = slice(len(task.states)), slice(None), columns
    with_history, without = given.beta[0][:, columns], new.beta[0][:, columns]
    is_found = np.isfinite(with_history) & np.isfinite(without)
    with np.errstate(invalid="ignore"):
        gain = np.maximum(with_history - without, 0.0)  # a loss is sampling error
        unfound = np.where(np.isnan(without), np.nan, with_history)
        answers.beta[own] = np.where(is_found, answers.beta[own] + gain, unfound)
    worst = np.where(np.isnan(without), new.status[0][:, columns], given.status[0][:, columns])
    answers.status[own] = np.where(is_found, answers.status[own], worst)

    errors = np.broadcast_arrays(answers.error[own], given.error[0][:, columns], new.error[0][:, columns])
    is_sampled = np.isfinite(errors).any(axis=0)
    answers.error[own] = np.where(is_sampled, np.sqrt(np.nansum(np.square(errors), axis=0)), np.nan)
    is_exact = answers.method[own] == METHOD_LABELS.index("exact")
    answers.method[own] = np.where(is_exact, given.method[0][:, columns], answers.method[own])
    answers.notes |= given.notes | new.notes
