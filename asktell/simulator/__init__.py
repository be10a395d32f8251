"""External simulators: writing their input, running them, and reading their output."""
