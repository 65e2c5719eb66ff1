"""The levels of a column: which of its values are one level, which are missing, and their order."""

from __future__ import annotations

import itertools
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from ...core.errors import FourfoldError, counted, listing
from ...settings.files import ENCODING, MISSING, NOT_MISSING
from ...settings.spelling import Note, Try
from .. import words
from ..numerals import measurements
from ..request import Reading, qualified
from ..sheet import Sheet, key, spelling

_UNREMARKABLE = ("", "na", "nan", "null")
_BAND = re.compile(
    r"(?P<below><=?|≤|under |less than |up to )?(?P<above>>=?|≥|over |more than )? ?(?P<start>-?\d+(?:[.,]\d+)?)"
)
_BEYOND_A_LIMIT = re.compile(r"(?P<sign>[<>]=?|[≤≥]|) ?(?P<number>.*)")


@dataclass(eq=False)
class Level:
    shown: str
    label: str
    """The key of its value label, or of the value itself."""
    code: str
    line: int
    rows: int = 0
    texts: set[str | None] = field(default_factory=set)
    """Every form of it in the file."""
    spellings: list[str] = field(default_factory=list)
    names: set[str] = field(default_factory=set)
    """The keys by which a user can name it."""
    meaning: bool | None = None
    span: tuple[float, float] | None = None
    """For a band, the least and the greatest of its values."""

    def absorb(self, other: Level) -> None:
        self.rows += other.rows
        self.texts |= other.texts
        self.names |= other.names


class NearlyYesNo(FourfoldError):
    """The question about a column that one setting would make yes/no. `what` and `fix` are its short form."""

    def __init__(self, message: str, what: str = "", fix: str = "") -> None:
        super().__init__(message)
        self.what, self.fix = what, fix


def parts_of(given: Sequence[str]) -> list[str]:
    """Each name whole, and between its commas."""
    return [part.strip() for item in given for part in (item, *item.split(","))]


def own_codes(sheet: Sheet, position: int, given: object, alone: bool = False) -> set[str]:
    """The keys of those of the user's codes that hold for a column, or that were given for it `alone`."""
    texts = [text for at, text in qualified(sheet, given) if at == position or (at is None and not alone)]
    return {key(part) for part in parts_of(texts)}


def _span(sign: str, number: float) -> tuple[float, float]:
    """The least and the greatest value that a result such as `<0.5` may stand for."""
    if sign == "<":
        return -math.inf, math.nextafter(number, -math.inf)
    if sign == ">":
        return math.nextafter(number, math.inf), math.inf
    if sign in ("<=", "≤"):
        return -math.inf, number
    return number, math.inf if sign else number


class Column:
    """`named` holds what the user called the levels of each side; it keeps those from being merged or dropped."""

    def __init__(self, sheet: Sheet, position: int, how: Reading, named: Sequence[Sequence[str]] = ()) -> None:
        self.sheet, self.position, self.how, self.title = sheet, position, how, sheet.title(position)
        self.notes: list[str] = []
        if position in sheet.durations:
            self.notes.append(f"The durations in {self.title} were compared as numbers of days.")
        self.named = [parts_of(side) for side in named]
        everything = self._read()
        self.declared, self.kept = (self._own(given, everything) for given in (how.missing, how.not_missing))
        self.declared -= own_codes(sheet, position, how.not_missing, alone=True)
        self.kept |= {key(name) for side in self.named for name in side if name}
        self.missing = [v for v in everything if v.names & (self.declared | (words.MISSING - self.kept))]
        self.levels = self._in_order([level for level in everything if level not in self.missing])
        self._refuse_cell_errors()
        merged = [listing(map(repr, level.spellings), 6) for level in self.levels if len(level.spellings) > 1]
        if merged:
            more = f"; and {len(merged) - 6:,} more" if len(merged) > 6 else ""
            self.notes.append(
                f"In {self.title}, these spellings were taken as one level: {'; '.join(merged[:6])}{more}."
            )
        self._on_zeros = self._merged_numbers()
        self.notes += self._on_zeros

    def _merged_numbers(self) -> list[str]:
        """A note if codes such as 250, 250.0 and 250.00, which may be three diagnoses, are one level."""
        merged = []
        for level in self.levels:
            forms = {text.strip() for text in level.texts if text and re.fullmatch(r"\s*-?\d+(?:[.,]0+)?\s*", text)}
            if len(forms) > 1:
                merged.append(listing(map(repr, sorted(forms)), 6))
        if not merged:
            return []
        more = f"; and {len(merged) - 6:,} more" if len(merged) > 6 else ""
        return [
            f"In {self.title}, these forms of one number were taken as one level: {'; '.join(merged[:6])}{more}. "
            "If they are different codes, put a letter before each in the file."
        ]

    def _refuse_cell_errors(self) -> None:
        for level in (level for level in self.levels if words.is_cell_error(level.code)):
            fault = f"'{level.shown}' is not a value; {words.cell_error_advice(level.code)}"
            message = self.sheet.fault_at(level.line, self.position, fault)
            if level.shown != words.UNCALCULATED:
                message += f" If it means missing, add {self.as_missing([level])}"
            raise FourfoldError(message)

    def _read(self) -> list[Level]:
        values = [(spelling(value.text or ""), value) for value in self.sheet.values(self.position)]
        labels, apart = self.sheet.labels.get(self.position, {}), self._told_apart({text for text, _ in values})
        levels: dict[str, Level] = {}
        for text, value in values:
            code = text.casefold()
            if (identity := text if code in apart else code) not in levels:
                label = labels.get(code, text)
                shown = f"{label} ({text})" if key(label) != code else text
                levels[identity] = Level(shown, key(label), code, value.line, names={code, key(label)})
            level = levels[identity]
            level.rows += value.rows
            level.texts.add(value.text)
            if text not in level.spellings:
                level.spellings.append(text)
        return list(levels.values())

    def _told_apart(self, spellings: Collection[str]) -> set[str]:
        """The keys whose case matters: each side names a spelling of it, or the column has no other key."""
        sides = [{spelling(name) for name in side}.intersection(spellings) for side in self.named]
        keys = {text.casefold() for text in spellings} - words.MISSING
        if len(keys) == 1 and any(sides):
            return keys
        pairs = itertools.product(*sides) if len(sides) == 2 else ()
        return {yes.casefold() for yes, no in pairs if yes != no and yes.casefold() == no.casefold()}

    def _own(self, given: object, levels: Sequence[Level]) -> set[str]:
        """The keys of the codes in `given` that are for this column."""
        known = {name for level in levels for name in level.names}
        texts = [text for position, text in qualified(self.sheet, given) if position in (None, self.position)]
        return {
            key(part)
            for text in texts
            for part in ([text] if key(text) in known else parts_of([text]))
            if part or not text
        }

    def _in_order(self, levels: list[Level]) -> list[Level]:
        """Ordered categories as declared; numbers and bands by value; others as in the file."""
        if declared := self.sheet.orders.get(self.position):
            return sorted(levels, key=lambda v: declared.index(v.code) if v.code in declared else len(declared))
        starts = {level: _BAND.match(level.code) for level in levels}
        if 2 * sum(map(bool, starts.values())) <= len(levels):
            return levels

        def place(level: Level) -> tuple[float, int, str]:
            if not (match := starts[level]):
                return math.inf, 0, ""
            nudge = -1 if match["below"] else int(bool(match["above"]))
            return float(match["start"].replace(",", ".")), nudge, re.sub(r"\d+", lambda m: m[0].zfill(12), level.code)

        return sorted(levels, key=place)

    @property
    def is_numeric(self) -> bool:
        """Whether its levels are mostly numbers or bands, and so are in the order of their values."""
        return 2 * sum(bool(level.span or _BAND.match(level.code)) for level in self.levels) > len(self.levels)

    def listed(self, levels: Sequence[Level]) -> str:
        """Some levels, in the order of the file, with their numbers of rows."""
        shown = [(f"'{v.shown[:40]}'", counted(v.rows, "row")) for v in sorted(levels, key=lambda v: v.line)]
        return listing((name if self.sheet.typed else f"{name} ({rows})" for name, rows in shown), 8)

    def described(self, levels: Sequence[Level]) -> str:
        """List some levels in a question, with advice if their names depend on a guessed encoding."""
        text = self.listed(levels)
        guessed = self.sheet.origin.guessed
        return f"{text} (read as {guessed}; {ENCODING} changes that)" if guessed and not text.isascii() else text

    def first_seen(self, level: Level) -> str:
        return "" if self.sheet.typed else f", first on {self.sheet.origin.unit} {level.line}"

    @property
    def subject(self) -> str:
        """How a message begins."""
        return self.title.capitalize() if self.sheet.typed else f"Column '{self.title}'"

    def as_missing(self, levels: Sequence[Level]) -> Try:
        return MISSING(*(f"{self.title}={level.spellings[0]}" for level in levels))

    def drop(self, levels: Sequence[Level]) -> None:
        self.levels, self.missing = [v for v in self.levels if v not in levels], [*self.missing, *levels]

    def spans(self, purpose: str) -> dict[Level, tuple[float, float]]:
        """Each level's least and greatest value. `purpose` is what needs them, for the question if one has none."""
        written = {level: _BEYOND_A_LIMIT.findall(level.code)[0] for level in self.levels}
        decimal = "." if self.position in self.sheet.durations else self.how.decimal
        values = measurements([number for _, number in written.values()], self.sheet.origin.delimiter, decimal)
        wordy = [level for level, (_, number) in written.items() if number not in values]
        unknown = [level for level in wordy if level.label in words.UNKNOWN]
        for level in unknown or wordy:
            fault = self.sheet.fault_at(level.line, self.position, f"{purpose} needs numbers, not '{level.shown}'")
            if unknown:
                raise FourfoldError(f"{fault} If it means missing, add {self.as_missing(unknown)}")
            raise FourfoldError(f"{fault} Correct it, or name the levels instead, joined by commas.")
        self._ask_about_codes({level: values[number] for level, (_, number) in written.items()})
        self.notes = [note for note in self.notes if note not in self._on_zeros]  # as measurements, they are equal
        return {level: _span(sign, values[number]) for level, (sign, number) in written.items()}

    def _ask_about_codes(self, values: dict[Level, float]) -> None:
        """An age of 999 or -1 would silently fall on one side of a cut-point."""
        suspects = [
            v for v in values if (words.is_sentinel(v.code) or v.label in words.UNKNOWN) and not v.names & self.kept
        ]
        others = [value for level, value in values.items() if level not in suspects]
        low, high = min(others, default=-math.inf), max(others, default=math.inf)
        for level in suspects:
            far = max(values[level] - high, low - values[level]) > max(high - low, 1)
            if far or values[level] < 0 < low or level.label in words.UNKNOWN:
                raise self.ask_if_missing([level], f"apart from its other values, {low:g} to {high:g}")

    def ask_if_missing(self, levels: Sequence[Level], why: str) -> FourfoldError:
        real = NOT_MISSING(*(f"{self.title}={level.spellings[0]}" for level in levels))
        return FourfoldError(
            f"{self.subject} has {self.described(levels)}, {why}{self.first_seen(levels[0])}. "
            f"If that means missing, add {self.as_missing(levels)}; if it is a real value, add {real}"
        )

    def remarks(self, as_strata: bool = False) -> list[str]:
        """How its values were merged, and what was dropped as missing: for strata all of it, otherwise the unusual."""
        if not as_strata:
            dropped = [f"'{v.shown}' ({v.rows:,})" for v in self.missing if v.code not in _UNREMARKABLE]
            return [*self.notes, *([f"Taken as missing in {self.title}: {listing(dropped)}."] if dropped else [])]
        notes, alike = list(self.notes), defaultdict(list)
        for level in self.levels:
            alike[re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", level.label))].append(level)
        for letters, levels in alike.items():
            if len(levels) > 1 and letters.isalpha() and not any(level.label[-1] in "+-" for level in levels):
                notes.append(f"In {self.title}, {self.listed(levels)} are nearly alike, but were kept apart.")
        for level in (level for level in self.missing if level.code):
            keep = f"{NOT_MISSING(f'{self.title}={level.spellings[0]}')} keeps it."
            if level.names & own_codes(self.sheet, self.position, self.how.missing, alone=True) or self.sheet.typed:
                keep = ""
            notes.append(
                Note(f"The whole stratum {self.title} = {self.listed([level])} was left out as missing.", keep)
            )
        return notes
