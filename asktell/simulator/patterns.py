"""A user's regular expression, taken apart into the label before its value and the text after it."""

import functools
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from asktell.core.errors import InvalidValue, show

_TOKEN = re.compile(
    r"""(?P<atom> \( (?: \?P<\w+> | \?<?[=!] | \?[-a-zA-Z]*[:)>] | \? )?  # A group's opening.
                | \[ \^? \]? (?: \\. | [^\]\\] )* \]
                | \\N\{[^}]*\} | \\x.. | \\u.... | \\. | . )
        (?P<repeat> (?: [*+?] | \{\d*,?\d*\} ) [?+]? )?""",
    re.VERBOSE | re.DOTALL,
)
_OTHER_KINDS = "e7#-. \n"  # An atom that matches several of these is a wildcard.
_NO_NUMBER = r"[ \t]*+(?:[-+]?(?i:nan(?:\(\w*\))?|inf(?:inity)?)\b|-?1\.#\w+|(?<!\*)\*{2,}+)"
_ANY_NUMBER = r"[ \t]*+[-+]?(?<![\d.])\d++\.\d*+(?:[eEdD][-+]?\d+)?"


@dataclass(frozen=True)
class _Token:
    atom: str
    repeat: str

    def __str__(self) -> str:
        return self.atom + self.repeat

    @property
    def opens(self) -> bool:
        return self.atom[0] == "(" and self.atom[-1] != ")"

    @property
    def captures(self) -> bool:
        return self.atom == "(" or self.atom.startswith("(?P<")

    @property
    def is_unbounded(self) -> bool:
        return self.repeat[:1] in ("*", "+")

    @property
    def has_fixed_width(self) -> bool:
        return re.fullmatch(r"\{\d+\}", self.repeat) is not None

    @property
    def is_wildcard(self) -> bool:
        return self.atom in (r"\d", r"\w", r"\S") or sum(map(self.matches, _OTHER_KINDS)) > 2

    @property
    def is_gap(self) -> bool:
        """Whether it skips blanks, as what stands between a label and its value does."""
        return (self.matches(" ") or self.matches("\t")) and (self.is_unbounded or not self.matches("e"))

    @property
    def part_of_a_number(self) -> str:
        """A letter for the part that it can spell: digits, sign, point, exponent, or none."""
        if self.matches("0") and self.matches("7"):
            return "_" if self.matches("N") else "d"
        kinds = {"-": "s", ".": "p", "e": "e", "E": "e"}
        return next((kind for each, kind in kinds.items() if self.matches(each) and not self.is_gap), "_")

    def matches(self, character: str) -> bool:
        atom = _compiled(self.atom)
        return bool(atom and character and atom.fullmatch(character))


class Pattern:
    """`label` and `suffix` match what stands before and after the value, whatever blanks lie between.

    Unlike the pattern, they also match where a neighbouring number has turned negative, NaN or asterisks.
    Each is None if the pattern has none, or is too intricate to tell.
    """

    def __init__(self, text: str) -> None:
        try:
            self.expression = re.compile(text, re.MULTILINE)
        except (re.error, OverflowError, RecursionError) as error:
            raise InvalidValue(f"{show(text)} is not a regular expression: {error}.") from None
        self.group = min(1, self.expression.groups)
        is_verbose = self.expression.flags & re.VERBOSE
        tokens = [] if is_verbose else [_Token(*each) for each in _TOKEN.findall(text)]
        self._before, self._inside, self._after = _split_at_the_value(tokens)
        self._guarded = _guarded(tokens)
        label, suffix = list(self._before), list(self._after)
        while label and label[-1].is_gap:
            label.pop()
        while suffix and suffix[0].is_gap and not suffix[0].is_wildcard:
            suffix.pop(0)
        #: Whether anything may stand between the label and the value, as with `.*?`.
        self.skips_text = any(token.matches("N") for token in self._before[len(label) :])
        label, suffix = _with_any_numbers(label), _with_any_numbers(suffix)
        self.label, self.suffix = self._part(label), self._part(suffix)
        self._guarded_label = _guarded(label, self.expression.flags)
        if self.label and (self.label.match("") or self.label.search("\n")):
            self.label = None

    def matches(self, text: str, start: int = 0) -> Iterator[re.Match[str]]:
        return _find_all(self.expression, self._guarded, text, start)

    def labels(self, text: str, start: int) -> Iterator[re.Match[str]]:
        return _find_all(self.label, self._guarded_label, text, start) if self.label else iter(())

    def fixes_start(self, previous: str) -> bool:
        """Whether the pattern itself says that the value begins after the character `previous`."""
        token = self._before[-1] if self._before else None
        return bool(token and (token.has_fixed_width or (token.matches(previous) and not token.is_wildcard)))

    def fixes_end(self, following: str) -> bool:
        """Whether the pattern itself says that the value ends before the character `following`."""
        token = self._after[0] if self._after else None
        return bool(token and token.matches(following) and not token.is_wildcard)

    @property
    def has_fixed_width(self) -> bool:
        return bool(self._inside) and self._inside[-1].has_fixed_width

    def _part(self, tokens: list[_Token]) -> re.Pattern[str] | None:
        return _compiled("".join(map(str, tokens)), self.expression.flags) if tokens else None


@functools.lru_cache(maxsize=1000)
def pattern_of(text: str) -> Pattern:
    return Pattern(text)


def _compiled(text: str, flags: int = re.MULTILINE) -> re.Pattern[str] | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return re.compile(text, flags)
    except (re.error, OverflowError, RecursionError):
        return None


def _split_at_the_value(tokens: list[_Token]) -> tuple[list[_Token], list[_Token], list[_Token]]:
    """The tokens before, inside and after the first capturing group."""
    start = next((place for place, token in enumerate(tokens) if token.captures), None)
    depth, end = 0, None
    for place, token in enumerate(tokens):
        depth += token.opens - (token.atom == ")")
        if token.atom == "|" and depth == 0:
            return [], [], []
        if start is not None and end is None and place > start and depth == 0:
            end = place
    if start is None or end is None:
        return [], tokens, []
    return tokens[:start], tokens[start + 1 : end], tokens[end + 1 :]


def _with_any_numbers(tokens: list[_Token]) -> list[_Token]:
    """Let each stretch that spells a number, such as `\\d+\\.\\d+`, match whatever is printed in its place.

    One at the very start is left as it is, for `_guarded` to find.
    """
    tokens = list(tokens)
    numbers = re.finditer(r"(?<=.)s?d(?:[pes]*d)*", "".join(token.part_of_a_number for token in tokens))
    for start, end in reversed([number.span() for number in numbers]):
        own = tokens[start:end]
        is_real = any(token.matches(".") for token in own)  # A count may be what tells lines apart.
        forms = ["".join(map(str, own)), _NO_NUMBER, *[_ANY_NUMBER] * is_real]
        tokens[start:end] = [_Token(f"(?:{'|'.join(forms)})", "")]
    return tokens


def _guarded(tokens: list[_Token], flags: int = re.MULTILINE) -> re.Pattern[str] | None:
    """The same pattern, but one that opens with a run such as `\\S+` is not tried again inside that run.

    Trying it at each character would take quadratic time, and cannot succeed where the run's start failed.
    """
    settings = tokens[:1] if tokens and re.fullmatch(r"\(\?\w+\)", tokens[0].atom) else []
    rest = tokens[len(settings) :]
    first = next((token for token in rest if not token.opens or token.atom[-1] in "=!"), None)
    is_plain = not any(token.atom == "|" or (token.atom == ")" and token.repeat) for token in rest)
    if first is None or not first.is_unbounded or not is_plain:
        return None
    return _compiled("".join(map(str, [*settings, f"(?<!{first.atom})", *rest])), flags)


def _find_all(
    expression: re.Pattern[str], guarded: re.Pattern[str] | None, text: str, start: int
) -> Iterator[re.Match[str]]:
    if guarded is None:
        yield from expression.finditer(text, start)
        return
    # The last match may have ended inside a run, where the guard would forbid the next to begin.
    while start <= len(text) and (match := expression.match(text, start) or guarded.search(text, start)):
        yield match
        start = match.end() + (match.end() == match.start())
