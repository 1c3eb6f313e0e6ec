"""Finished sweeps: their means, slices and files. Nothing here solves."""

from calibrate.results.attributes import attributes_of, recorded_notes
from calibrate.results.duplicate_cells import distinct_cells, mark_distinct
from calibrate.results.means import weighted_mean, weighted_sd
from calibrate.results.names import ProperNames, names_of
from calibrate.results.plausibility import plausibility_warnings
from calibrate.results.slices import (
    CALIBRATED,
    PERIOD,
    axis_label,
    cell_in_words,
    changes_along,
    describe_cell,
    editions_of,
    load_axis,
    mean_along,
    numeric_axes,
    select,
    varying_axes,
    weakest_cell,
)
from calibrate.results.storage import LARGE, load_results, read_attributes, save_results
from calibrate.results.summaries import (
    cell_table,
    compare_on_shared_cells,
    is_applicable,
    reference_code,
    summarise,
)
from calibrate.results.typical_designs import QuotedDesign, default_designs, quoted_design
