"""Published engineering problems and real simulators, with output as a simulator gives it."""
