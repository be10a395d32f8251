"""Slurm jobs. `.ci/slurm pytest tests/slurm` runs these beside a real Slurm."""
