"""From format 2 to 3: the parts of `auto` own their state, and its notes on points say what they are for."""

from asktell.storage.checkpoint.packing import Part

_LOCAL_MEMBERS = ("auto.refinement", "auto.multistart", "auto.basin-hopping")
_STAGES = {"auto.sample": "sample", "auto.neighbour-search": "neighbours"}
_STALLED = 15  # Gradients' worth of points between a local member's checks, in both formats.


def upgrade(method: str, ledger: Part, parts: list[Part]) -> None:
    if ledger["search"].tag not in ("auto", "auto.front"):
        return
    for part in parts:
        match part.tag:
            case "auto":
                _upgrade_portfolio(part)
            case "auto.trust-region":
                _upgrade_trust_region(part)
            case "auto.sample":
                part.update(x=part["points"][part["scores"].argmin()].copy(), score=part["scores"].min())
            case "descent":
                part.tag = "auto.descent"
            case "auto.front-model-search":
                part.rename(promises="expected")
            case "proposal" if part["sender"] is not None:
                _upgrade_notes(part["sender"].tag, part["metadata"])


def _upgrade_portfolio(allocator: Part) -> None:
    """In format 2 the members shared what they knew through flags on the incumbent."""
    old, context = dict(allocator["incumbent"]), allocator["context"]
    for name in old.keys() - {"x", "score", "start", "minima"}:
        del allocator["incumbent"][name]
    is_irregular = old["is_parallel"] or old["has_failures"]
    evidence = "rough" if old["is_rough"] else "irregular" if is_irregular else "none"
    policy = Part("auto.policy", context=context, evidence=evidence, spent_on_models=old["spent_on_models"])
    members = {member.tag: member for member in allocator["portfolio"]}
    for member in members.values():
        member["policy"] = policy
    allocator.update(policy=policy, refinement=members["auto.refinement"])
    members["auto.refinement"]["is_due"] = old["needs_refinement"]
    members["auto.bipop-cma"]["found_best_basin"] = old["finder"] is members["auto.bipop-cma"]
    search = (opening := members["auto.separable-opening"])["search"]
    opening["test"] = search if search is not None and search.tag == "auto.sample" else None
    for member in (members[tag] for tag in _LOCAL_MEMBERS):
        member.rename(home="best_minimum", settled="checked_score")
        member["stage"] = _STAGES.get(member["search"] and member["search"].tag, "minimise")
        checked_at = member.pop("checked_at")
        member["next_check"] = checked_at and checked_at + _STALLED * (context["dimension"] + 2)


def _upgrade_trust_region(search: Part) -> None:
    moved = {name: search.pop(name) for name in ("roughness", "averaged", "averaging_for")}
    search["noise"] = Part("auto.noise", context=search["context"], level=search["noise"], **moved)
    search["follows_best_point"] = search["own_ids"] is None
    if search["own_ids"] is None:
        search["own_ids"] = search["pending"]["serials"][:0].copy()
    search.rename(misses="poor_steps", idle="still_rounds", finished="has_ended")
    del search["resizing"]


def _upgrade_notes(sender: str, notes: Part) -> None:
    if sender == "auto.trust-region":
        notes["purpose"] = "step" if "gain" in notes else "probe" if "probe" in notes else "design"
    elif sender == "auto.speculative-descent" and "row" in notes:
        notes["mix"] = None
    elif sender == "auto.front-model-search":
        serials = notes.pop("promised")
        notes["expected_serial"] = serials if (serials >= 0).all() else None
