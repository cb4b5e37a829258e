"""Columns that give the response away."""

from collections.abc import Iterator
from math import log

import numpy as np
from scipy.special import gammaln

from pmit_core.analysis.planning.encoding.encoded import Encoded
from pmit_core.analysis.question import leaving_out
from pmit_core.arrays import Indices, standardise
from pmit_core.errors import InputError
from pmit_core.notices import Notice
from pmit_core.phrases import listed_in_quotes

_ROWS_LOOKED_AT = 5000
"""An exact relation shows in any rows, so a sample of them keeps the check quick."""


class Leaks:
    """Found once for all of a run's columns, then judged by the part that they play in each hypothesis."""

    def __init__(self, encoded: Encoded, response: str) -> None:
        self.response = response
        self.names = {column: variable.name for variable in encoded.variables.values() for column in variable.columns}
        y = encoded.sample.y
        rows = np.argsort(y, kind="stable")
        if len(rows) > _ROWS_LOOKED_AT:
            rows = rows[np.linspace(0, len(rows) - 1, _ROWS_LOOKED_AT).astype(int)]
        self.x, self.y = encoded.sample.x[rows], y[rows]
        self.copies = self._monotone_copies()
        self.most_terms = min(len(self.y) - 10, 500)
        # If all columns together do not give Y exactly, no subset does.
        self.may_be_exact = self.x.shape[1] > self.most_terms or bool(self._exact_terms(np.arange(self.x.shape[1])))

    def refuse_if_determined(self, controls: Indices) -> None:
        culprits = [column for column in self.copies if column in controls]
        if not culprits and self.may_be_exact:
            culprits = self._exact_terms(controls[controls < self.x.shape[1]])  # not those for time
        if culprits:
            raise InputError(
                f'The response "{self.response}" is fully determined by the controls ({self._listed(culprits)}), so '
                "nothing is left for W to explain. Take those columns out of the analysis."
            ).mended_by(leaving_out(*self._named(culprits)))

    def notices(self, cuts: list[str]) -> Iterator[Notice]:
        """`cuts` are the controls that are functions of the response."""
        if copies := self._named(list(self.copies)):
            yield Notice("copy_of_response", remedies=[leaving_out(*copies)], columns=copies, response=self.response)
        if cuts := [name for name in cuts if name not in copies]:
            yield Notice("cut_of_response", remedies=[leaving_out(*cuts)], columns=cuts, response=self.response)

    def _named(self, columns: list[int]) -> list[str]:
        return list(dict.fromkeys(self.names[column] for column in columns))

    def _listed(self, columns: list[int]) -> str:
        return listed_in_quotes(self._named(columns))

    def _monotone_copies(self) -> Indices:
        """Columns of which Y is a rising or a falling function, where chance could not have arranged that."""
        _, starts, counts = np.unique(self.y, return_index=True, return_counts=True)
        if gammaln(len(self.y) + 1) - gammaln(counts + 1).sum() < log(self.x.shape[1] + 1) + 12:
            return np.arange(0)
        low, high = np.minimum.reduceat(self.x, starts), np.maximum.reduceat(self.x, starts)
        return np.flatnonzero((high[:-1] < low[1:]).all(axis=0) | (low[:-1] > high[1:]).all(axis=0))

    def _exact_terms(self, columns: Indices) -> list[int]:
        """The columns that Y is an exact linear function of, if any."""
        if not 0 < len(columns) <= self.most_terms:
            return []
        x, y = (standardise(values, len(self.y)).astype(np.float64) for values in (self.x[:, columns], self.y))
        slopes = np.linalg.solve(x.T @ x + 1e-8 * np.eye(len(columns)), x.T @ y)
        return list(columns[np.abs(slopes) > 1e-4]) if np.mean((y - x @ slopes) ** 2) < 1e-10 else []
