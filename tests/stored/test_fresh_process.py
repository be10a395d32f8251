"""Release 1's files open in a process that has imported nothing, also those of a user's own method."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "2.0.0", reason="The files were pickled with NumPy 2."
)
HERE = Path(__file__).parent

PLAIN_LOAD = """
import gzip, pickle, sys

with gzip.open(sys.argv[1]) as file:
    opt = pickle.load(file)
before, pending = opt.evaluations, len(opt.pending)
opt.tell(opt.pending, [None] * pending)
assert len(opt.ask(1)) and opt.evaluations == before + pending > before
"""

OWN_METHOD = """
import copy, json, pickle, sys
from pathlib import Path
import numpy as np

sys.path.insert(0, "manual")
opt = pickle.loads(Path("own_method/1-dithered.pkl").read_bytes())
import asktell

copies = [pickle.loads(pickle.dumps(opt)), copy.deepcopy(opt)]
assert [each.note for each in (opt, *copies)] == ["mine"] * 3
opt.save(sys.argv[1])
for each in (*copies, asktell.load("own_method/1-dithered.zip"), asktell.load(sys.argv[1]), opt):
    assert type(each).__name__ == "Dithered" and len(each.pending) == 2
    np.testing.assert_allclose(each.ask(30).x, json.loads(Path("own_method/1-dithered.json").read_text()))
"""


@pytest.mark.parametrize("method", ["auto", "jade", "mp-aidea"])
def test_a_plain_pickle_load_is_enough(method):
    subprocess.run([sys.executable, "-c", PLAIN_LOAD, HERE / f"pickles/1-alone-{method}.pkl.gz"], check=True)


def test_a_users_own_method_asks_what_it_would_have_asked(tmp_path):
    subprocess.run([sys.executable, "-c", OWN_METHOD, tmp_path / "again.zip"], cwd=HERE, check=True)
