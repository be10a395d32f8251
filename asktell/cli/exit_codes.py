"""What the process exits with. Job scripts rely on these, and docs/simulators.md lists them."""

OK = 0
FAILED = 1  # Failures stopped the run, nothing feasible was found, or the study could not be written.
REFUSED = 2  # Bad input. Nothing was changed.
BUSY = 3  # Another driver is running the study.
INTERRUPTED = 130  # Ctrl-C. SIGTERM gives 143 in the same way: 128 plus the signal's number.
