"""Formulas written for patsy, with the meaning that patsy gives them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError
from pygets.inputs.formulas.bound import BoundFormula, Evaluated
from pygets.inputs.formulas.functions import Clock
from pygets.inputs.values import Variable


@dataclass(eq=False)
class PatsyFormula(BoundFormula):
    """patsy's design objects cannot be pickled, so each use rebuilds them from the snapshot."""

    text: str
    variables: dict[str, Variable]
    constants: dict[str, Any]

    def fit(self, n: int) -> Evaluated:
        left, right = (self._matrix(info, self.variables, n) for info in self._designs())
        if left.shape[1] > 1:
            raise PygetsError(f"The response of {self.text!r} must be one column of numbers.")
        x = right.drop(columns="Intercept", errors="ignore")
        return Evaluated(
            response=next(iter(left.columns), None),
            y=np.array(left.iloc[:, 0]) if left.shape[1] else None,
            names=list(x.columns),
            x=np.array(x, dtype=np.float64),
            intercept="Intercept" in right.columns,
            uses_lags=".shift(" in self.text or ".diff(" in self.text,
            formula=self,
        )

    def regressors(self, variables: Mapping[str, Variable], clock: Clock) -> Floats:
        matrix = self._matrix(self._designs()[1], variables, len(clock.row))
        return np.array(matrix.drop(columns="Intercept", errors="ignore"), dtype=np.float64)

    def _designs(self) -> Any:
        import patsy

        with self._explained():
            description = patsy.ModelDesc.from_formula(self.text)
            return patsy.design_matrix_builders(
                [description.lhs_termlist, description.rhs_termlist],
                lambda: iter([pd.DataFrame(self.variables)]),
                patsy.EvalEnvironment([self.constants]),
            )

    def _matrix(self, design: Any, variables: Mapping[str, Variable], n: int) -> pd.DataFrame:
        import patsy

        frame = pd.DataFrame(dict(variables), index=range(n))
        if not design.terms:
            return frame[[]]
        with self._explained():
            built = patsy.build_design_matrices([design], frame, return_type="dataframe")
        # patsy drops incomplete rows. They come back as missing, for the usual checks to judge.
        matrix: pd.DataFrame = built[0].reindex(frame.index)
        return matrix

    @contextmanager
    def _explained(self) -> Iterator[None]:
        import patsy

        try:
            with np.errstate(all="ignore"):
                yield
        except patsy.PatsyError as error:
            raise PygetsError(
                f"patsy cannot compute {self.text!r}: {error.message}. Check the formula's names "
                "against the data's columns and categories."
            ) from error
