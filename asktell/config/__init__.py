"""The study file, read into a problem and a simulation."""
