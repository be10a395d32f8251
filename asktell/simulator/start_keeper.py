"""The script that starts supervisors. It skips the package's own imports, which would load NumPy in each.

Slurm jobs that an earlier release has queued call this file by its name, so the name must stay.
"""

import os
import sys
import types

if __name__ == "__main__":
    package = sys.modules["asktell"] = types.ModuleType("asktell")
    package.__path__ = [os.path.dirname(os.path.dirname(os.path.abspath(__file__)))]

    from asktell.simulator import supervisor

    sys.exit(supervisor.main(sys.argv[1:]))
