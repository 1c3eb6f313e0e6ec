"""Sweeps: building, sizing and solving all the design situations of a study's grid, in chunks."""

from calibrate.studies.sweeping.bands import Bands, band_of, bands_of, draws_for
from calibrate.studies.sweeping.checkpoints import remove_chunks
from calibrate.studies.sweeping.cluster import require_cluster
from calibrate.studies.sweeping.material_effects import (
    DrawnBlock,
    applicable_draws,
    drawn_sizes,
    load_curves,
    sizes_under,
)
from calibrate.studies.sweeping.memory import require_memory
from calibrate.studies.sweeping.response_surface import MOST_CELLS, ResponseSurface
from calibrate.studies.sweeping.sweeps import sweep, sweep_cells
