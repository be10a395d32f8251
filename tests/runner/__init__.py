"""Running an objective: from Python and from the command line, with real processes and real kills."""
