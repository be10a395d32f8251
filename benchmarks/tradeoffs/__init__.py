"""The scoreboard for several objectives: how much of the true front's hypervolume a solver finds."""
