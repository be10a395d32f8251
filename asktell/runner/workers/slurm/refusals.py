"""Why `sbatch` has made no job. Only its own error line counts, since a site may print anything round it."""

import re

_FAILED = "Batch job submission failed: "
# A limit on queued jobs or on the rate of calls, or a controller in trouble.
_PASSING = re.compile(
    r"(Max|Grp)Submit|temporarily|queue full|rate limit|(try again|retry) later|timed out|Zero Bytes|"
    r"Unable to (contact|create job record)|Connection (refused|reset|failure)|Transport endpoint|"
    r"standby mode",
    re.IGNORECASE,
)
# After these words the cause stands on the line before: the limit's name, or the message of a site's plugin.
_VAGUE = re.compile(r"accounting/QOS policy|Unspecified error|Access/permission denied")


def has_failed(errors: str) -> bool:
    """Whether `sbatch` itself says that it has no job's id to give."""
    return _FAILED in errors


def cause_in(errors: str) -> str:
    """The cause, in `sbatch`'s words. If it has said nothing itself, a script round it has the last word."""
    lines = [line.strip() for line in errors.splitlines() if line.strip()]
    own = _matching(r"sbatch: (?:error|fatal): (.*)", lines) or _matching(r"sbatch: (.*)", lines) or lines
    for index, line in reversed(list(enumerate(own))):
        if _FAILED in line:
            cause = line.partition(_FAILED)[2]
            return f"{own[index - 1]}; {cause}" if index and _VAGUE.search(cause) else cause
    return own[-1] if own else ""


def will_pass(errors: str) -> bool:
    """Whether it is worth trying again."""
    return _PASSING.search(cause_in(errors)) is not None


def _matching(pattern: str, lines: list[str]) -> list[str]:
    return [match[1] for line in lines if (match := re.search(pattern, line))]
