"""What sentences, tables and axes call a column, and its unit."""

import re
from dataclasses import dataclass

_SIMPLE_UNIT = (
    r"%|‰|°\s?[CF]?|[$€£¥]|USD|EUR|GBP|[kcdmµμunpfM]?(?:g|m|l|L|s|mol|Pa|Hz|V|W|Wh|J|cal|Gy|IU|U|Eq)|mmHg|bpm|ppm|ppb|dB|"
    r"ha|lbs?|oz|ft|in|mph|K|h|hrs?|min|sec|yrs?|y|d|wks?|mo|"
    r"(?:second|minute|hour|day|week|month|year|point|dollar|euro|gram|kilogram|metre|meter|mile|litre|liter|cell)s?"
)
_FACTOR = rf"(?:{_SIMPLE_UNIT})(?:\^?[23]|[²³])?"
_ENDING = re.compile(
    rf"(?P<label>.*\S)[\s_]+[(\[]\s*(?:in )?(?P<unit>{_FACTOR}(?:\s?(?:/|per )\s?{_FACTOR})*)\s*[)\]]", re.IGNORECASE
)
"""Brackets also hold other things, as in "pain (baseline)" or "sex (m/f)", so only a known unit counts as one.
They must stand apart from the name, which they do not in "log(y)"."""


@dataclass(frozen=True)
class Caption:
    label: str
    unit: str = ""

    @classmethod
    def of(cls, text: str) -> "Caption":
        """From a header or a label that may end with its unit, as "weight (kg)" does."""
        found = _ENDING.fullmatch(text)
        return cls(found["label"], found["unit"]) if found else cls(text)

    @property
    def heading(self) -> str:
        """For an axis or a row of a table."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def one_unit(self) -> str:
        """What follows "per", as in "per year" or "per kg"."""
        if not self.unit[:1].isalpha():
            return self.amount("1") if self.unit else "unit"
        return self.unit.removesuffix("s") if len(self.unit) > 3 else self.unit

    def amount(self, number: str) -> str:
        """A number with the unit, as in "12 kg", "12%" or "$12"."""
        if self.unit in ("$", "€", "£", "¥"):
            digits = number.lstrip("+-−")
            return number.removesuffix(digits) + self.unit + digits
        return number + self.unit if self.unit in ("", "%", "°") else f"{number} {self.unit}"
