"""Interpretation of a sweep's results as data and sentences. This is the last stage that may compute a beta."""

from calibrate.assessment import Assessed
from calibrate.explaining.analysis import Analysis
from calibrate.explaining.calculation_sheet.explanation import Explanation, explain
from calibrate.explaining.calculation_sheet.reliability_steps import Densities
from calibrate.explaining.cautions import cautions
from calibrate.explaining.findings import findings
from calibrate.explaining.post_processing import analyse
from calibrate.explaining.provenance import source_table, weak_points
from calibrate.explaining.verification import verify
