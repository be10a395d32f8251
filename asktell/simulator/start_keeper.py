"""The script that starts keepers. It skips the package's own imports, which would load NumPy in each."""

import os
import sys
import types

if __name__ == "__main__":
    package = sys.modules["asktell"] = types.ModuleType("asktell")
    package.__path__ = [os.path.dirname(os.path.dirname(os.path.abspath(__file__)))]

    from asktell.simulator import keeper

    sys.exit(keeper.main(sys.argv[1:]))
