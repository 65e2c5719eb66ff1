"""This module lists the words whose meaning in a file is evident. All are in lower case, with single spaces."""

from __future__ import annotations

import re
from collections.abc import Collection


def _words(text: str) -> frozenset[str]:
    """Split a list of words at white space. An underscore stands for a space within a word."""
    return frozenset(word.replace("_", " ") for word in text.split())


CASES = _words("case cases ill sick diseased disease d+ event events outcome")
NONCASES = _words(
    "noncase noncases non-case non-cases well healthy d- no_disease no_event no_events no_outcome not_ill"
)
EXPOSED = _words("exposed e+ treated treatment intervention")
UNEXPOSED = _words("unexposed nonexposed non-exposed not_exposed e- untreated placebo")
ARMS = _words("treated treatment intervention untreated placebo control controls")
"""Two of these in one column may be two arms of a trial, so they are never taken as one."""
BASELINES = UNEXPOSED | _words("control controls none never reference")
_YES = (CASES | EXPOSED) | _words(
    "1 1.000 1,000 yes y true + pos positive present ja oui si sí sì sim tak da да так ano áno kyllä igen evet ναι "
    "wahr vrai verdadero vero verdadeiro waar sant sand prawda"
)
_NO = (NONCASES | UNEXPOSED) | _words(
    "0 no n false - neg negative absent control controls nein non não nao nee nej nei nie ne nu нет ні не ei nem "
    "hayır hayir όχι οχι falsch faux falso onwaar falskt falsk fałsz"
)
_OPPOSITES = {("positive", "negative"), ("pos", "neg"), ("+ve", "-ve"), ("present", "absent"), ("yes", "no")}
_LETTER_PAIRS = (("t", "f"), ("j", "n"), ("o", "n"), ("s", "n"))

MISSING = frozenset({""}) | _words(
    "na n/a n.a. n.a #n/a #na #nv #n/v <na> nan -nan nat null \\n . .. ? missing (missing) (blank) #null! k.a."
)
# These can be real levels, so they count as missing only beside a complete yes/no pair.
MAYBE_MISSING = _words("- -- — none nil unknown unk nk n/k dk nd n.d. don't_know not_known not_recorded")

UNKNOWN = (MAYBE_MISSING - {"none", "nil"}) | _words(
    "refused declined unsure not_sure do_not_know dont_know don’t_know no_answer not_answered not_asked not_stated "
    "no_data not_available not_applicable unbekannt inconnu desconocido"
)
"""Messages may suggest that these levels mean missing, as they do for numbers that pass `is_sentinel`."""
NOT_REPORTED = _words("nr n/r n.r. not_reported")
"""Reviewers write these for a count that a study does not give."""
UNCALCULATED = "#UNCALCULATED"
_CELL_ERROR = re.compile(r"#(?:(?:ref|value|div/0|num|spill|calc|error)!|name\?|getting_data|uncalculated)|err:5\d\d")


def _any_of(text: str) -> str:
    """Join patterns that are separated by white space into one. An underscore stands for a space."""
    return "(?:" + "|".join(word.replace("_", " ") for word in text.split()) + ")"


_TOTALS = "(?:sub-? ?)?" + _any_of(
    "totals? sums? totale?s? totaal totalt summe summa suma somme soma gesamt(?:summe)? zwischensumme insgesamt "
    "ergebnis gesamtergebnis razem celkem yhteensä összesen toplam итого всего σύνολο σ i_alt"
)
_ONLY_TOTAL = re.compile(rf"(?:grand |column |row )?{_TOTALS}(?: général| general| geral)?(?: ?\(.*\))? ?[:.]?")
_TOTAL = re.compile(rf"{_ONLY_TOTAL.pattern}|.+[ (]{_TOTALS}\)?")
_WHOLES = _any_of(r"all overall pooled combined both crude whole every(?:one|body) alle tous todos")
HINT_OF_TOTAL = rf"\b(?:{_TOTALS}|{_WHOLES})\b"

START_OF_A_NOTE = (
    r"(?i)^(?:# |```|[-=_]{4,}$|[*†‡§¹²³]+ ?\w|(?:data (?:from|source|as of)|table \d+)\b|"
    + _any_of(
        r"sources? notes? n\.?b key legend abbreviations? footnotes? quellen? fuente fonte anmerkung remarque notas?"
    )
    + " ?[:.] )"
)

# The patterns below are for a `phrase`.
DENOMINATOR = re.compile(
    r"n|total n|total (?:no\.?|number)|all|(?:total |all )?(?:(?:no|number|n)\.? ?(?:of )?)?"
    + _any_of(
        "subjects patients participants people persons individuals at_risk enrolled randomi[sz]ed analy[sz]ed "
        "examined tested sample_size group_size size population denominator out_of"
    )
)
PERSON_TIME = re.compile(
    r"(?:total |\d+ )?"
    + _any_of(
        "(?:person|patient|child|woman|man|subject|dog|animal)s?_?(?:time|years?|yrs?|months?|weeks?|days?).* "
        "p_?y[ors]* p_?years? pyar time(?:_at_risk)? "
        "follow_?up(?:_time|_years)? (?:years|months|days)(?:_at_risk|_of_follow_?up)?"
    )
)
EXPECTED = re.compile(r"e|exp|expected(?: (?:count|number|cases|deaths|events|cancers))?")
NUMBERS_OF_EVENTS = re.compile(
    r"(?:(?:total|observed|new|incident|no\.?|num|number|n) (?:of )?)?(?:\w+ )?"
    + _any_of(
        "events cases deaths episodes infections attacks falls seizures exacerbations relapses admissions visits "
        "injuries accidents strokes cancers fractures failures recurrences count observed"
    )
    + r"|obs|[dnox]"
)
DERIVED = re.compile(
    r".*%.*|.*\b(?:per ?cent(?:age)?|pct|proportion|rate|ratio|ci|residual)\b.*|"
    + _any_of("risk prevalence incidence ar rr or rd p p_value chi_?squared? odds expected(?:_count)?")
)
COUNT_NAMES = _words("n count counts freq frequency frequencies number num subjects patients persons anzahl effectif")

# Words that say which way round a typed table is. One that is often either, such as diabetes, is in neither.
OF_OUTCOMES = re.compile(
    r"^d[+-]$|\b"
    + _any_of(
        r"(?:non_?)?cases? ill(?:ness)? sick well healthy diseased? events? outcomes? dead deaths? died alive "
        r"surviv\w+ mortality cancers? tumou?rs? lesions? (?:un)?infect\w+ strokes? mi chd cvd infarct\w* "
        r"heart_attacks? cured? healed recover\w+ relapsed? recurr\w+ remission (?:non)?respon\w+ success\w* fail\w+ "
        r"improved adverse complications? a?symptom\w* diarrho?ea vomit\w* nausea fever rash pain fractures? bleed\w* "
        r"pneumonia influenza flu malaria measles cholera sepsis hospitali[sz]ed (?:re)?admitted injur\w+ "
        r"\w{3,}(?:itis|osis|a?emia|oma|pathy) krank gesund malades?"
    )
    + r"\b"
)
OF_EXPOSURES = re.compile(
    r"^e[+-]$|\b"
    + _any_of(
        r"(?:un|non_?)?(?:exposed|treated|vaccinated|immuni[sz]ed|smok\w+|drinkers?|users?) exposures? treatments? "
        r"therapy intervention placebo sham arms? vaccine drugs? doses? active experimental usual_care standard_care "
        r"ate eat eaten drank consumed risk_factor aspirin antibiotics? \w*statins? \w{3,}(?:mab|pril|mycin|cillin) "
        r"alcohol coffee tobacco males? females? men women boys girls urban rural"
    )
    + r"\b"
)


def phrase(word: str) -> str:
    """Replace the marks that join the words of a key with spaces, so that this module's patterns can match it."""
    return " ".join(re.sub(r"[_/()]|(?<=\w)[-.](?=\w)", " ", word).split())


def is_total(word: str) -> bool:
    """Say whether a label names a total, as `Total` and `North total` do and `Total hip` does not."""
    return bool(_TOTAL.fullmatch(word))


def is_only_total(word: str) -> bool:
    """Say whether a whole label means a total, as `Total` and `Subtotal (95% CI)` do and `North total` does not."""
    return bool(_ONLY_TOTAL.fullmatch(word))


def names_the_whole(word: str, heading: str) -> bool:
    """Say whether a whole label means everyone: `Overall`, `All patients`, or `All sites` under the heading `site`."""
    if not (match := re.fullmatch(rf"{_WHOLES}(?: (\w+))?(?: ?\(.*\))?:?", word)):
        return False
    noun = match[1]
    stem = heading.partition(" ")[0].rstrip("ys")
    return not noun or bool(DENOMINATOR.fullmatch(noun)) or (len(stem) > 2 and noun.startswith(stem))


def hints_at_total(word: str) -> bool:
    """Say whether a label might name a total, as `All sites` or `Total hip` might. Only the counts can tell."""
    return bool(re.search(HINT_OF_TOTAL, word.replace("_", " ")))


def begins_a_note(text: str) -> bool:
    return bool(re.match(START_OF_A_NOTE, text.strip()))


_DEGREES = (
    BASELINES | _words("no nil zero absent non never_smoker non-smoker nonsmoker"),
    _words("very_low minimal trace"),
    _words("low light mild small little rarely occasional occasionally former ex past ex-smoker former_smoker"),
    _words("medium moderate mid middle intermediate sometimes some weekly"),
    _words("high heavy severe large much often frequent frequently daily current current_smoker"),
    _words("very_high very_heavy very_severe always"),
)


def degree(word: str) -> int | None:
    """Rank a word such as `low` or `heavy dose`, from 0 for none. Return None for a word that has no rank."""
    plain = word.removesuffix(" dose").removesuffix(" exposure")
    return next((rank for rank, own in enumerate(_DEGREES) if plain in own), None)


def is_sentinel(word: str) -> bool:
    """Say whether a number is of the kind that is used as a code for missing, such as -1, 88 or 999."""
    return bool(re.fullmatch(r"-?9+|-1|-?(?:9+[78]|77+|88+)", word))


def is_cell_error(word: str) -> bool:
    return bool(_CELL_ERROR.fullmatch(word))


def cell_error_advice(word: str) -> str:
    if word == UNCALCULATED.casefold():
        return "it is a formula that was never calculated. Open the workbook in a spreadsheet program and save it"
    return "it is a spreadsheet's error. Mend the formula"


def _denies(word: str, other: str) -> bool:
    """Say whether a word is the negation of another, as `not vaccinated` is of `vaccinated`."""
    return any(word == prefix + other for prefix in ("no ", "not ", "non-", "non ", "non", "un"))


def _differing_answer(word: str, other: str) -> bool | None:
    """Read a label that differs from another only in its answer, as `test positive` does from `test negative`."""
    own = word.split()
    theirs = other.split()
    differing = [pair for pair in zip(own, theirs) if pair[0] != pair[1]]
    if len(own) != len(theirs) or len(differing) != 1:
        return None
    if differing[0] in _OPPOSITES:
        return True
    own_answer, their_answer = differing[0]
    if (their_answer, own_answer) in _OPPOSITES:
        return False
    return None


def _meaning_by_contrast(word: str, others: Collection[str]) -> bool | None:
    """Read a word by its opposite in the same column, as with `t` and `f`, `hiv+` and `hiv-`, or two test results."""
    for yes, no in _LETTER_PAIRS:
        if word in (yes, no) and yes in others and no in others:
            return word == yes
    if len(word) > 1 and word[-1] in "+-":
        is_plus = word[-1] == "+"
        opposite_sign = "-" if is_plus else "+"
        if word[:-1] + opposite_sign in others:
            return is_plus
    if len(others) < 5:  # a long list is not of answers
        for other in others:
            if (answer := _differing_answer(word, other)) is not None:
                return answer
    return None


def meaning(word: str, others: Collection[str]) -> bool | None:
    """Return True for an evident yes, False for an evident no, and otherwise None. `others` are the column's words."""
    is_negated = any(_denies(other, word) for other in others)
    negates = [other for other in others if _denies(word, other)]
    if (is_negated and word in _NO) or _NO.intersection(negates):
        return None  # "well" beside "no well" may be health, or where the water came from
    if word in _YES or word in _NO:
        return word in _YES
    if (answer := _meaning_by_contrast(word, others)) is not None:
        return answer
    if word == "experimental" and not UNEXPOSED.union(["control", "controls"]).isdisjoint(others):
        return True
    if len(others) == 2 and "placebo" in others and not re.match(r"no\b|not\b|usual|standard|wait|sham", word):
        return None if word in UNKNOWN else True  # whatever is compared with a placebo
    if is_negated:
        return True
    if negates:
        return False
    return None


def is_plain(word: str) -> bool:
    """Say whether a word is a yes or a no that could answer any question, as `1` could and `exposed` could not."""
    return word in (_YES | _NO) - CASES - NONCASES - EXPOSED - UNEXPOSED - ARMS


def is_denial(word: str) -> bool:
    """Say whether a label is a no, or starts with a negation."""
    return word in _NO or word.startswith(("no ", "not ", "non-", "never"))
