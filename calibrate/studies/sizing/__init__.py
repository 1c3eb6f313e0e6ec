"""Stage 2 of a study: find the member size z (a multiplier on resistance) that a code requires, or check a given z."""

from calibrate.studies.sizing.input_checks import notes_on_materials
from calibrate.studies.sizing.known_sizes import known_size, rating, utilisation
from calibrate.studies.sizing.sizer import DesignCheck, LoadTerm, Sizer, Sizes, sizer_for
from calibrate.studies.sizing.trial_factors import TrialSizes
