"""One Slurm job for each attempt at a simulation."""
