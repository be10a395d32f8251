"""Benchmarks, each run from the checkout's root as `python -m benchmarks.<name>`. They are not installed."""

import os

# The jobs run side by side, one to a core; threads inside them would only get in each other's way.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
