"""Driving simulators from a study file: templates, steps, readers, tables and formulas."""
