"""Opening a study in the workbench, even one with a wrong entry."""

from contextlib import suppress

from calibrate import InputError, load_code
from calibrate.app import study_tables
from calibrate.editing import cells, codes
from calibrate.editing.draft import Draft
from calibrate.editing.opened_study import draft_of, from_keys
from calibrate.files.bundled import Location, locate
from calibrate.files.toml import read_toml

_TABLES = ("weight_table", "derived", "dual_level", "assessment", "sources")


def opened(source: Location) -> Draft:
    """Open a study as a draft. One with a wrong entry opens as it is written, if every table can show it."""
    try:
        return draft_of(source)
    except InputError:
        with suppress(InputError, AttributeError):
            if can_be_shown(draft := from_keys(read_toml(locate(source, "reports")))):
                return draft
        raise


def can_be_shown(draft: Draft) -> bool:
    """Tell whether a draft's keys are of the kinds that the workbench's tables take. Their values may be wrong."""
    try:
        draft.file_keys()
        for code in codes.entries(draft):
            study_tables.factor_rows(draft, code)
        if "designed_to" in draft.keys:
            load_code(draft.keys["designed_to"])
        study_tables.case_rows(draft)
        study_tables.axis_rows(draft)
        study_tables.member_rows(draft)
        study_tables.situation_rows(draft)
        study_tables.bound_rows(draft)
        study_tables.variable_rows(draft, cells.members(draft), cells.loads(draft))
    except (InputError, LookupError, AttributeError, TypeError, ValueError):
        return False
    are_tables = all(isinstance(draft.keys.get(key, {}), dict) for key in _TABLES)
    return are_tables and isinstance(draft.keys["grid"]["member"], list)
