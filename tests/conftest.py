import gc
import os
import signal

# Tests run side by side, one to a core; threads inside NumPy would only get in each other's way.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    gc.freeze()  # Or each full collection would walk all that the hosts' imports have made.


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and so would the drivers that the tests interrupt.
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
