"""This module warns of subjects who have several rows. A warning never changes a count."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from ...core.errors import counted
from .. import words
from ..levels.column import own_codes
from ..request import Reading
from ..sheet import Sheet, key, text_of

_EXAMINED = 200_000  # rows
_ID = "(?:id|identifier|no|nr|num|number|code)"
_SUBJECT = "(?:subj|subject|patient|participant|person|respondent|record)"
_OF_A_SUBJECT = re.compile(
    rf"(?:unique ?|u)?(?:id|identifier|{_SUBJECT}(?: ?{_ID}| name)?|(?:pat|pt|p|case) ?{_ID}|{_ID} ?{_SUBJECT}|mrn)"
)
_OF_A_PLACE = re.compile(
    rf"(?:site|cent(?:re|er)|hospital|clinic|school|village|cluster|household|hh|family|study|trial)(?: ?{_ID})?"
)
_OF_ANYTHING = re.compile(r".+ id|id .+|studyid|(?:full )?name|e ?mail(?: address)?")


class Repeats(NamedTuple):
    """`Repeats` holds the title of a column that names subjects, and the rows that share a subject with another."""

    title: str
    rows: pl.DataFrame
    """Each row has its `line`, its `name`, a number for its `subject`, and whether it `is_copy` of another."""
    examined: int
    is_partial: bool
    """The search was partial if the file has more rows than were examined."""

    def described(self) -> str:
        first = self.rows.filter(pl.col("subject") == self.rows["subject"][0])
        several = self.rows["subject"].n_unique()
        subjects = self.examined - len(self.rows) + several
        among = "the first " if self.is_partial else ""
        return (
            f"column '{self.title}' has {subjects:,} different values in {among}{self.examined:,} rows "
            f"('{first['name'][0][:40]}' is in {counted(len(first), 'row')})"
        )


def _words_of(title: str) -> str:
    """Turn a heading such as `PatientID`, `patient_id` or `Patient no.` into plain words."""
    return words.phrase(key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title))).strip(" .#")


def _counted_rows(sheet: Sheet, variables: Sequence[int], how: Reading) -> pl.LazyFrame:
    """Take the first rows, and leave out those that lack a variable and so are not counted."""
    rows = sheet.frame.head(_EXAMINED)
    for position in variables:
        missing = set(words.MISSING - own_codes(sheet, position, how.not_missing))
        if how.blank_means(sheet, position)[0] in ("no", "yes"):
            missing = set()
        missing |= own_codes(sheet, position, how.missing)
        rows = rows.filter(~text_of(position).str.to_lowercase().is_in(list(missing)))
    return rows


def _repeats_in(
    sheet: Sheet, rows: pl.LazyFrame, position: int, places: Sequence[int], match: int | None, how: Reading
) -> Repeats | None:
    """Find the rows that share a value of one column, or return None if that does not show repeated subjects.

    Subjects may be numbered afresh in each of the `places`, such as sites. One subject may be both members of a
    `match`.
    """
    name = text_of(position).str.to_lowercase().str.replace(r"\.0+$", "")
    unnamed = words.MISSING | words.UNKNOWN | own_codes(sheet, position, how.missing)
    rows = rows.with_columns(name=text_of(position), subject=pl.struct(name, *map(text_of, places)).hash())
    rows = rows.filter(~name.is_in(list(unnamed)))
    if match is not None:
        rows = rows.unique(["subject", str(match)], keep="first", maintain_order=True)
    sizes = pl.len(), pl.col("subject").n_unique(), pl.col("name").n_unique()
    examined, subjects, names = sheet.collect(rows.select(sizes)).row(0)
    numbers_members = match is not None and names**2 < examined  # such as 1 and 2 within every pair
    if subjects == examined or names < 3 or numbers_members:
        return None
    found = sheet.collect(rows.filter(pl.col("subject").is_duplicated()))
    found = found.select("line", "name", "subject", is_copy=found.drop("line").is_duplicated())
    is_partial = sheet.collect(sheet.frame.head(_EXAMINED + 1).select(pl.len())).item() > _EXAMINED
    return Repeats(sheet.title(position), found, examined, is_partial)


def _seems_to_name_subjects(found: Repeats, may_be_a_place: bool) -> bool:
    """Judge by its values whether an identifier with a vague heading, such as `sample id`, names subjects.

    It does if at most a fifth of the rows share a value, or if most rows do and are exact copies. The identifier of a
    household or a site passes neither test.
    """
    are_rare = 5 * len(found.rows) <= found.examined and not may_be_a_place
    return are_rare or (found.rows["is_copy"].all() and 2 * len(found.rows) > found.examined)


def repeats_among(sheet: Sheet, variables: Sequence[int], how: Reading, match: int | None = None) -> Repeats | None:
    """Find the first column, other than the `variables` and the `match`, that names some subject twice.

    Columns with a heading such as `patient_id` are taken to name subjects. If there is none, other identifiers are
    tried.
    """
    headings = {i: _words_of(title) for i, title in enumerate(sheet.names)}
    unused = [i for i in headings if i not in variables and i != match]
    certain = [i for i in unused if _OF_A_SUBJECT.fullmatch(headings[i])]
    places = [i for i in headings if _OF_A_PLACE.fullmatch(headings[i])]
    rows = _counted_rows(sheet, variables, how)
    for position in certain or [i for i in unused if _OF_ANYTHING.fullmatch(headings[i])]:
        found = _repeats_in(sheet, rows, position, [i for i in places if i != position], match, how)
        if not found:
            continue
        may_be_a_place = position in places and "study" not in headings[position]
        if certain or _seems_to_name_subjects(found, may_be_a_place):
            return found
    return None


def warn_of_repeats(sheet: Sheet, repeats: Repeats | None) -> None:
    """Put a warning first among the notes, if some subjects were counted more than once."""
    if repeats:
        sheet.notes.insert(
            0,
            f"WARNING: {repeats.described()}. Each row was counted as another subject, so if one subject has several "
            "rows, the counts and intervals are wrong. Give the file one row for each subject.",
        )


def warn_of_repeated_time(sheet: Sheet, repeats: Repeats | None) -> None:
    """Remark on subjects with several rows in a sheet of rates, once its rows have events and time.

    A subject's follow-up may rightly be split over rows. So the remark is a warning only if some rows are copies, if
    each subject's times are all equal, or if a subject has events in several rows.
    """
    if not repeats:
        return
    rows = repeats.rows.join(sheet.collect(sheet.frame.head(_EXAMINED).select("line", "subjects", "time")), "line")
    each = rows.group_by("subject").agg(
        rows=pl.len(), with_events=(pl.col("subjects") > 0).sum(), times=pl.col("time").n_unique()
    )
    each = each.filter(pl.col("rows") > 1)
    if each.is_empty():
        return
    if rows["is_copy"].any() or (each["times"] == 1).all() or (each["with_events"] > 1).any():
        sheet.notes.insert(
            0,
            f"WARNING: {repeats.described()}. The events and times of all rows were added up. If a subject's event or "
            "time is in more than one row, the rates are wrong; if events recur, the intervals may be too narrow.",
        )
    else:
        sheet.notes.append(
            f"Subjects have several rows: {repeats.described()}. Each row was taken as a separate part of its "
            "subject's follow-up, and their times were added up."
        )
