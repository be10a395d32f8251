"""From format 1 to 2: tags in place of class names, one record of evaluations, and a new `auto`."""

from typing import Any

import numpy as np

from asktell.algorithms.release_1 import TAGS
from asktell.storage.checkpoint.packing import Part

_FAILED = complex(np.inf, np.inf)
_DE_NAMES = {
    "weight": "scale_factor",
    "mean_weight": "mean_scale_factor",
    "mean_weights": "mean_scale_factors",
    "rate": "crossover_rate",
    "mean_rate": "mean_crossover_rate",
    "mean_rates": "mean_crossover_rates",
    "winning_rates": "winning_crossover_rates",
    "rate_memory": "crossover_rate_memory",
}


def upgrade(method: str, ledger: Part, parts: list[Part]) -> None:
    for part in parts:
        part.tag = TAGS.get(part.tag, part.tag)
        if part.tag == "context":
            part.update(noisy=False, residual_count=None, archive=None, objective_count=1, front=None)
        elif part.tag == "proposal":
            part.rename(ticket="metadata")
        elif "first_size" in part:  # Any kind of evolution, a user's own included.
            part.rename(dealt="handed_out", least_size="min_size")
        elif part.tag == "exclusion":
            part["sides"] = 1.0
        if part.tag == "cbpi" or "first_size" in part or "explorers" in part:
            part["as_printed"] = False
    if ledger["search"].tag in TAGS.values():  # A user's own method keeps its own names.
        for part in parts:
            part.rename(**_DE_NAMES)
    _record_evaluations(ledger)
    if method == "auto":
        _retire_auto(ledger)


def _record_evaluations(ledger: Part) -> None:
    """Format 1 had scores and constraints side by side, and kept no constraints of the best point."""
    for block in ledger["blocks"]:
        block.rename(x="points")
        scores = np.where(block["answered"], block.pop("scores"), _FAILED)
        ids = block["first_id"] + np.arange(len(scores))
        block["evaluations"] = _evaluations(ids, block["points"], scores, block.pop("constraints"))
    if (best := ledger["best"]) is not None:
        columns = np.array([best.pop("id")]), best.pop("x")[None], np.array([best.pop("score")])
        best["evaluation"] = _evaluations(*columns, None)
    nothing = _evaluations(np.empty(0), np.empty((0, _width(ledger))), np.empty(0, dtype=complex), None)
    ledger["added"] = Part("evaluation-log", buffer=nothing, count=0)
    ledger["knows_all_constraints"] = ledger["context"]["constraint_count"] is not None
    ledger["earlier_generations"] = 0


def _width(ledger: Part) -> int:
    box = ledger["context"]["box"]  # A file has it as a part, and a pickle as the object itself.
    return len(box["fixed_point"] if isinstance(box, Part) else box.fixed_point)


def _evaluations(ids: Any, points: Any, scores: Any, constraints: Any) -> Part:
    return Part(
        "evaluations",
        ids=ids.astype(np.int64),
        points=points,
        objectives=np.where(np.isfinite(scores.imag), scores.imag, np.nan)[:, None],
        constraints=constraints,
        residuals=None,
        scores=scores,
        cancelled=None,
        rejected=None,
    )


def _retire_auto(ledger: Part) -> None:
    """Keep only the minima of release 1's `auto`, for today's to start from."""
    old = ledger["search"]
    findings, best = old["findings"], ledger["best"]
    x, scores = findings["minima"]["x"], findings["minima"]["scores"]
    # Its own best point would be lost while the ledger's is a result that it has not seen yet.
    is_behind = best is not None and best["evaluation"]["scores"][0] < findings["score"]
    if is_behind and findings["score"] < scores.min(initial=_FAILED):
        x, scores = np.vstack([x, findings["x"]]), np.append(scores, findings["score"])
    ledger["search"] = retired = Part(
        "retired-search", context=ledger["context"], epoch=0, generation=old["generation"], x=x, scores=scores
    )
    for block in ledger["blocks"]:
        if block["proposal"]["sender"] is not None:
            block["proposal"].update(sender=retired, metadata=Part("metadata"))
