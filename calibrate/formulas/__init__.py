"""The formula language of every file: parsed and checked, and never passed to `eval`."""

from calibrate.formulas.formula import Formula, expand, largest, product
from calibrate.formulas.operations import Array, Value, signed_power

__all__ = ["Array", "Formula", "Value", "expand", "largest", "product", "signed_power"]
