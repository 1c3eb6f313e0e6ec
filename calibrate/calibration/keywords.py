"""The keyword arguments of `optimise` and `design_values`, which replace keys of the study."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from calibrate.errors import InputError, unknown
from calibrate.files.bundled import Location
from calibrate.studies import Study, load_study
from calibrate.studies.reading import STUDY_KEYS, Calibration


def with_keywords(
    source: Study | Location | Mapping[str, Any], keywords: Mapping[str, Any]
) -> tuple[Study, AbstractContextManager[None]]:
    """Return the study with the keywords applied, and a context in which errors name the keyword at fault."""
    of_study, of_fit = {}, {}
    for key, value in keywords.items():
        if key.casefold() in Calibration.model_fields:
            of_fit[key.casefold()] = value
        elif key.casefold() in STUDY_KEYS:
            of_study[key] = value
        else:
            raise InputError(unknown("key", key, [*Calibration.model_fields, *STUDY_KEYS]), key=key)
    study = load_study(source, **of_study)
    if not keywords and study.calibration:
        return study, nullcontext()
    written = study.calibration.to_dict() if study.calibration else {}
    if study.target:
        written["target"] = study.target
    from_file = set() if "calibration" in of_study else written.keys() - of_fit.keys()
    with _blaming_keywords(from_file):
        return load_study(study, calibration=written | of_fit), _blaming_keywords(from_file)


@contextmanager
def _blaming_keywords(from_file: Collection[str]) -> Iterator[None]:
    """Report an error in "file: calibration.KEY" under "KEY" alone, unless KEY came from the file."""
    try:
        yield
    except InputError as error:
        setting = re.match(r"calibration\.(\w+)", error.key)
        if setting and setting[1] not in from_file:
            error.file, error.key = "", error.key.removeprefix("calibration.")
        raise
