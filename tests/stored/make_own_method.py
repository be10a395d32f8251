"""Stores a run of the method that release 1's manual adds. Only release 1 can make these files."""

import pickle
import sys
from pathlib import Path

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE / "manual"))

from adding_a_method import Dithered  # noqa: E402

opt = Dithered([(-5, 5)] * 2, budget=2000, seed=1, asynchronous=True)
while opt.evaluations < 105:  # Part of the way through a generation.
    batch = opt.ask(3)
    opt.tell(batch, (batch.x**2).sum(axis=1))
opt.ask(2)
opt.note = "mine"
opt.save(HERE / "own_method" / "1-dithered.zip")
(HERE / "own_method" / "1-dithered.pkl").write_bytes(pickle.dumps(opt))
(HERE / "own_method" / "1-dithered.json").write_text(f"{opt.ask(30).x.tolist()}\n")
