"""Telling labels of rows and subjects from measurements, by a column's name and by the pattern of its values."""

import re

import numpy as np
import pyarrow as pa

from .dates import SERIALS
from .raw import matches

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")
_UNITS_OF_STUDY = (
    "subject|subj|sub|patient|pat|pt|participant|respondent|person|individual|animal|mouse|rat|donor|sample|specimen"
)
_ID_NAME = re.compile(
    r"(?:.* )?(?:id|identifier|uuid|guid|barcode|accession)(?: (?:no|nr|num|number|code|\d))?|id .*|mrn|seqn"
    rf"|(?:{_UNITS_OF_STUDY}|usubj|user|record|case|row|study|customer|cluster|family|site|school)id"
    rf"|(?:{_UNITS_OF_STUDY}|record|case) ?(?:no|nr|num|number|code|name)"
)
# These name subjects only where they have many values: pid is also a party's identification, on a scale of seven.
_SHORT_ID_NAME = re.compile(r"(?:[psucf]|hh|fam|ind|resp|pers|sch|stu)(?:id|no)|idn?(?:o|r|um)")
# These also name measurements and groups: a patient yes or no, a school subject, the kind of sample.
_SUBJECT_NAME = re.compile(_UNITS_OF_STUDY)
_ROW_NAME = re.compile(r"|unnamed 0|row ?names?")
_COUNTER_NAME = re.compile(r"index|idx|row|obs|observation|no|nr|num|number|case|record|row (?:no|nr|num|number)|1")
_MEASUREMENT_NAME = re.compile(
    r"\b(?:(?:year|month|week|day|hour|minute|second|time|age|dose|level|score|rank|count|size|length|depth|height|"
    r"weight|distance|trial|cycle|step|grade|concentration)s?|conc|temp|temperature|yr|jahr|ph|[txyzw])\b"
)
_CATEGORY_NAME = re.compile(
    r"(?:.* )?(?:study|site|cent(?:er|re)|hospital|clinic|lab|batch|plate|scanner|cohort|group|grp|arm|"
    r"treatment|trt|condition|region|country|state|county|district|city|location|race|ethnic|ethnicity|religion|marital|"
    r"party|occupation|industry|species|strain|breed|variety|diet|type|category|method|brand|colou?r|code|block|"
    r"gruppe|groupe|grupo)(?: (?:no|nr|num|number|status))?"
)
_GROUP_NAME = re.compile(
    r"(?:.* )?(?:item|word|stimulus|reader|rater|pair|set|stratum|match|litter|family|household|school|class|firm|"
    r"village|cluster)(?: (?:no|nr|num|number))?"
)
_PERSON_NAME = re.compile(
    rf"id|(?:.* )?(?:{_UNITS_OF_STUDY}|usubj|child|student|pupil|p|mrn|seqn) ?(?:id|no|nr)?(?: .*)?"
)
_PLACE_NAME = re.compile(
    r"(?:.* )?(?:site|cent(?:er|re)|hospital|clinic|practice|ward|lab|school|class|classroom|village|city|county|"
    r"district|region|country|location|cohort|study(?! ?id)|cluster|family|household|litter|cage|zentrum|klinik|"
    r"centro) ?(?:id|no|nr|num|number|code|name)?"
)
_DATE_NAME = re.compile(r"\b(?:date|datum|fecha|dob)\b")
_CODE = r"[^\d<>]{1,12}\d+(?:[-_.]\w+)*"
_MIN_COUNTER_ROWS = 10
_MIN_SUBJECTS = 15


def is_row_name_header(name: str) -> bool:
    return _ROW_NAME.fullmatch(_words(name)) is not None and (not name or name[0].isalpha())


def has_identifier_name(name: str) -> bool:
    return _ID_NAME.fullmatch(_words(name)) is not None


def has_category_name(name: str) -> bool:
    return _CATEGORY_NAME.fullmatch(_words(name)) is not None


def has_person_name(name: str) -> bool:
    return _PERSON_NAME.fullmatch(_words(name)) is not None


def has_place_name(name: str) -> bool:
    """Such as a site or a family, which holds several subjects."""
    return _PLACE_NAME.fullmatch(_words(name)) is not None


def integers_are_identifier(name: str, values: np.ndarray, is_row_names: bool) -> bool:
    """`values` are whole numbers, not all the same, with none missing."""
    words = _words(name)
    if _ID_NAME.fullmatch(words):
        return True
    if _SHORT_ID_NAME.fullmatch(words):
        return len(np.unique(values)) >= _MIN_SUBJECTS
    if _SUBJECT_NAME.fullmatch(words):
        return len(np.unique(values)) > 2
    if is_row_names and len(np.unique(values)) == len(values):
        return True
    if values[0] % 100 > 1 or values[-1] <= values[0]:
        return False
    steps = np.diff(values)
    if steps.min() < 0 or steps.max() > 1:
        return False
    counter_name = name in ("X", "#") or _COUNTER_NAME.fullmatch(words) is not None
    if not counter_name and (_MEASUREMENT_NAME.search(words) or 1800 <= values[0] <= 2100):
        return False
    if steps.min() == 1:
        return counter_name or (values[0] <= 1 and len(values) >= _MIN_COUNTER_ROWS)
    # 1, 1, 1, 2, 2, 2, ...: many subjects, each with a few rows, as a sorted measurement seldom has.
    runs = np.bincount((values - values[0]).astype(np.int64))
    return bool(len(runs) >= _MIN_SUBJECTS and runs.max() <= min(len(runs), 2 * np.median(runs)))


def integers_are_labels(name: str, values: np.ndarray) -> bool:
    """Whether numbers may name groups, such as items: they are whole, and so named or have about equally many rows."""
    words = _words(name)
    if not np.isfinite(values).all() or np.any(values % 1 != 0) or _MEASUREMENT_NAME.search(words):
        return False
    levels, counts = np.unique(values, return_counts=True)
    is_balanced = np.ptp(levels) < 1.2 * len(levels) and counts.max() <= 1.5 * np.quantile(counts, 0.25)
    return bool(is_balanced) or has_category_name(name) or _GROUP_NAME.fullmatch(words) is not None


def integers_are_dates(name: str, low: float, high: float) -> bool:
    """Whether a column named as a date holds a spreadsheet's day numbers, or dates such as 20240131."""
    in_range = (low >= SERIALS[0] and high <= SERIALS[1]) or (low >= 18000101 and high <= 21001231)
    return in_range and _DATE_NAME.search(_words(name)) is not None


def labels_are_identifier(name: str, levels: pa.Array, counts: np.ndarray) -> bool:
    """Whether labels name subjects, though they repeat as a category's do."""
    words = _words(name)
    are_codes = bool(matches(levels, _CODE).all())
    if _ID_NAME.fullmatch(words):
        return True
    if _SUBJECT_NAME.fullmatch(words):
        return len(levels) >= 8 or (are_codes and len(levels) > 2)
    few_rows_each = counts.max() <= len(levels)
    return bool(len(levels) >= _MIN_SUBJECTS and few_rows_each and (are_codes or counts.min() == counts.max()))


def _words(name: str) -> str:
    return " ".join(_WORD.findall(name)).lower()
