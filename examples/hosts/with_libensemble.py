"""The can of 330 ml that takes the least metal, on four workers of libEnsemble.

Each run adds 40 simulations to those of the last, which it finds in can.npy.
"""

import math
from pathlib import Path

import numpy as np
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs

from asktell.adapters.gest import AskTellGenerator

HISTORY = Path("can.npy")
SIMULATIONS, WORKERS = 40, 4


def simulate(point):
    radius, height = point["radius"], point["height"]
    return {"area": 2 * math.pi * radius * (radius + height), "volume": math.pi * radius**2 * height}


if __name__ == "__main__":
    vocs = VOCS(
        variables={"radius": [1, 10], "height": [1, 20]},
        objectives={"area": "MINIMIZE"},
        constraints={"volume": ["GREATER_THAN", 330]},
    )
    earlier = np.load(HISTORY) if HISTORY.exists() else None
    if earlier is not None:
        earlier["_id"] = -1  # They were another generator's.
    generator = AskTellGenerator(vocs, budget=SIMULATIONS, seed=1)
    ensemble = Ensemble(
        gen_specs=GenSpecs(generator=generator, vocs=vocs, initial_batch_size=WORKERS),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens, user={"async_return": True}),
        libE_specs=LibeSpecs(comms="local", nworkers=WORKERS, gen_on_manager=True, final_gen_send=True),
        exit_criteria=ExitCriteria(sim_max=SIMULATIONS),
        H0=earlier,
    )
    history, _, _ = ensemble.run()
    np.save(HISTORY, history[history["sim_ended"]])
    best = generator.optimizer.result()
    print(f"{best.fun:.2f} cm² at {best.params}")
