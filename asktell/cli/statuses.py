"""What a sheet's `status` column says of a row, in the words of people, schedulers and `export`."""

import re
from enum import Enum, auto


class Status(Enum):
    DONE = auto()
    FAILED = auto()
    PENDING = auto()  # As an export has it, also after someone has filled in the value.
    UNFINISHED = auto()
    IN_DOUBT = auto()  # It says that the outcome is not known, or not a plain success.
    UNKNOWN = auto()


# The first that is found counts, so "not converged" fails and "not done" is unfinished.
_WORDS = {
    Status.FAILED: r"fail|error|crash|abort|kill|time.?d?.?out|diverg|invalid|broke|reject|scrap"
    r"|unsuccess|(not?|non|un).?converg|out.of.mem|exception|^terminated|abnormal|interrupt|preempt"
    r"|deadline|time.?limit|wall.?time|expired|singular|overflow|corrupt|discard|sig(segv|term|int)"
    r"|\b(died|dead|hung|lost|ko|exit(ed)?( with)?( code| status)?\W*[1-9]\d*)\b"
    r"|\b(seg)?fault|\b(not ok|nok|ng|err|bad|oom|no|false|nan)\b",
    Status.PENDING: r"^pending$",
    Status.UNFINISHED: r"pending|running|queue|wait|submit|progress|cancel|skip|incomplete|unfinished|planned"
    r"|\b(not|todo|to do|tbd|open|started)\b",
    Status.IN_DOUBT: r"^(#?n/?a|n\.a\.|none|null|[-?]+)$|unknown|missing"
    r"|partial|stopped|suspect|unstable|redo|retry",
    Status.DONE: r"^$|^(ok|okay|done|complete|completed|finished|success|successful|succeeded|pass"
    r"|passed|good|valid|converged|measured|yes|true)\W*$",
}
_NO_ERRORS = r"\W*\b(with )?((no|without|0) (error|fault|failure)s?( found)?|error.free)\W*$"


def status_of(cell: str) -> Status:
    text = " ".join(cell.casefold().replace("_", " ").split())
    text = re.sub(_NO_ERRORS, "", text)
    return next((status for status, words in _WORDS.items() if re.search(words, text)), Status.UNKNOWN)
