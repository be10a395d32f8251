"""Reading a value from a log of 1 GB: from its last line, and from its first, which is the worst case."""

import resource
import tempfile
import time
from pathlib import Path

from asktell.simulator.readers import STDOUT, Reader

LINES = b" step  1234  residual  1.234567D-05  time  12.5\n" * 20_000


def peak_mebibytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory:
        with open(Path(directory, STDOUT), "wb") as log:
            log.writelines([b"first = 2.5D+03\n", *[LINES] * (10**9 // len(LINES) + 1), b"last = 1.5\n"])
        for label in ("last", "first"):
            before, started = peak_mebibytes(), time.perf_counter()
            value = Reader(pattern=rf"{label}\s*=\s*(\S+)").number(Path(directory))
            seconds, growth = time.perf_counter() - started, peak_mebibytes() - before
            print(f"{label} line: {value} in {seconds:.2g} s; the peak memory grew by {growth:.0f} MiB")
