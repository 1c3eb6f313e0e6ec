"""Stage 1 of a study: read its files into a Study, and evaluate its formulas in each design situation (cell)."""

from calibrate.studies.reading.catalogue import library, look_up
from calibrate.studies.reading.cell_builder import cell_at, cells_at, with_member_parameters
from calibrate.studies.reading.cells import Cells, LoadCells, decay_formula, member_function
from calibrate.studies.reading.default_comparison import comparison_study
from calibrate.studies.reading.exclusive_loads import alternatives, rivals
from calibrate.studies.reading.fields import METHODS
from calibrate.studies.reading.formula_names import referenced_names
from calibrate.studies.reading.grid import Grid, applicable_cells
from calibrate.studies.reading.input_checks.input_notes import input_notes, mistakes_in
from calibrate.studies.reading.input_checks.likely_mistakes import check_inputs, check_targets
from calibrate.studies.reading.loader import STUDY_KEYS, load_study
from calibrate.studies.reading.settings import (
    MAX_ADVICE,
    Assessment,
    AssessmentCovs,
    Calibration,
    CostModel,
    DualLevel,
    Monitoring,
    Target,
)
from calibrate.studies.reading.starter_files import write_starter
from calibrate.studies.reading.study import Study
from calibrate.studies.reading.uncertain_parameters import (
    STATISTICS,
    Draws,
    UncertainParameter,
    choices_of,
    with_named_parameters,
)
