"""Formulas of the study file: Python's syntax, read as data and never run as code."""

from asktell.simulator.formulas.formula import Comparison, Formula
from asktell.simulator.formulas.values import FormulaError

__all__ = ["Comparison", "Formula", "FormulaError"]
