import gc
import os

# Tests run side by side, one to a core; threads inside NumPy would only get in each other's way.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    gc.freeze()  # Or each full collection would walk all that the hosts' imports have made.
