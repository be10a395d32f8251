"""Going on without `[slurm]`, from a study whose last driver left jobs behind."""

import contextlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from asktell.core.errors import InvalidValue
from asktell.runner.workers.slurm import commands, verdicts
from asktell.simulator.simulation import record_in
from asktell.storage.study.claims import Claim, notes_in, stop_file
from asktell.storage.study.folder import is_running
from asktell.storage.study.locks import is_locked


def take_over_from_slurm(study: Path, exit_codes: Collection[int], force: bool) -> None:
    """Note the jobs' endings in their claims, where any worker collects them. Refused while a job is out.

    `force` gives up the jobs without an ending, but only if Slurm cannot be asked about them.
    """
    claims = _claims_of_jobs(study)
    if not claims or is_running(study):  # Opening the study then names the driver.
        return
    name = commands.job_name(study)
    is_submitting = {claim: is_locked(claim) for claim in claims}  # A killed driver's `sbatch` holds it.
    with contextlib.closing(commands.squeue(name)) as call:
        call.wait()
        listing = commands.Listing(call.output if call.has_succeeded else "")
        trouble = None if call.has_succeeded else call.complaint
    facts: dict[Path, dict[str, Any]] = {}
    for claim, notes in claims.items():
        directory = study / "runs" / notes["directory"]
        record = record_in(directory)
        entries = listing.entries_of(commands.comment_for(claim, directory), notes["slurm_job"])
        if "ending" in record:
            id = record["slurm_job"]
            state = verdicts.final_state(directory, id, verdicts.listed_state(entries, id))
            stands = verdicts.ending_stands(directory, record, state, exit_codes)
            facts[claim] = record if stands else {"for_slurm": None}
        elif stop_file(claim).exists():  # The run was stopped, and so were its jobs.
            facts[claim] = {"for_slurm": None}
        elif is_submitting[claim] or verdicts.may_still_run(entries):
            raise InvalidValue(
                f"The study file has no [slurm], but Slurm still has jobs of the study in {study}. Put "
                f"[slurm] back, or wait until they have ended. To give them up: scancel --name={name}"
            )
        elif trouble is None or force:
            facts[claim] = {"for_slurm": None}
        else:
            raise InvalidValue(
                f"The study file has no [slurm], but jobs of the study in {study} may still run, and squeue "
                f"failed ({trouble}). Resume where Slurm answers, or pass --force to simulate them again."
            )
    for claim, each in facts.items():
        with contextlib.closing(Claim(claim)) as file:
            file.note(**each)


def _claims_of_jobs(study: Path) -> dict[Path, dict[str, Any]]:
    """The claims whose latest run directory was made for a job and has no ending yet, with their notes."""
    claims = {}
    for claim in study.glob("active/*"):
        with contextlib.suppress(OSError):  # A running driver may delete it.
            notes = notes_in(claim.read_bytes())
            if notes.get("for_slurm") and notes["for_slurm"] == notes["directory"] and not notes["ending"]:
                claims[claim] = notes
    return claims
