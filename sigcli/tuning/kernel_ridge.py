"""Held-out predictions of ridge regression on a kernel, in closed form.

With G the inverse of K + alpha I, the residuals of a set F of rows under a fit to all the others
are G[F, F]⁻¹ (G y)[F]. So one eigendecomposition of K serves every penalty and every fold.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from sigcli.arrays import Array, Floats, Ints
from sigcli.tuning.folds import Folds
from sigcli.tuning.learners import BULK

ALPHAS = 10 ** np.linspace(-4, 2, 13)
_BULK_OF_NORMAL = NormalDist().inv_cdf(BULK[1] / 100) - NormalDist().inv_cdf(BULK[0] / 100)


class RidgeFit(NamedTuple):
    """The arrays have an entry for each of `Folds.scored`."""

    alpha: float
    losses: Floats  # weighted squared residuals
    predictions: Floats  # (rows, outputs)


def standardized(features: Floats, noise_variance: float) -> tuple[Array, Array]:
    """The first steps of `Learner.pipeline`: as (columns, rows) in float32, and which are left."""
    by_column = np.array(features.T, order="C")
    if (is_null := np.isnan(by_column)).any():
        seen = np.maximum((~is_null).sum(axis=1, keepdims=True), 1)
        by_column = np.where(is_null, np.nansum(by_column, axis=1, keepdims=True) / seen, by_column)
    is_varying = np.ptp(by_column, axis=1) > 0
    by_column -= by_column.mean(axis=1, keepdims=True)
    variances = np.einsum("ij,ij->i", by_column, by_column) / len(features)
    is_left = is_varying & (variances > noise_variance)
    by_column /= np.sqrt(np.where(is_left, variances, 1))[:, None]
    return by_column.astype(np.float32)[is_left], is_left


def squashed(columns: Array, is_robust: bool) -> Array:
    """The next steps of `Learner.pipeline`, up to the kernel, on standardized columns."""
    if is_robust:
        ranked = np.sort(columns)
        ranks = np.array([BULK[0], 50, BULK[1]]) / 100 * (columns.shape[1] - 1)
        below, above = ranked[:, np.floor(ranks).astype(int)], ranked[:, np.ceil(ranks).astype(int)]
        low, middle, high = (below + (above - below) * (ranks % 1).astype(np.float32)).T[:, :, None]
        columns = (columns - middle) * (_BULK_OF_NORMAL / np.where(high > low, high - low, 1))
    columns = np.tanh(columns)
    columns -= columns.mean(axis=1, keepdims=True)
    return columns / np.sqrt(np.einsum("ij,ij->i", columns, columns) / columns.shape[1])[:, None]


def squared_distances(columns: Array) -> Array:
    """Between all rows. Those of several sets of columns add up."""
    products = columns.T @ columns
    return np.maximum(np.diag(products)[:, None] + np.diag(products) - 2 * products, 0)


def validate_ridge(kernel: Floats, targets: Floats, weights: Floats, folds: Folds) -> RidgeFit:
    """Picks the penalty of a weighted fit with an intercept. `targets` is (rows, outputs).

    Where rows may be left out alone, that gives the steadiest loss. The predictions still come from
    the folds, since without signal a row left out alone tips the intercept against its own label.
    """
    splits, scored = folds.splits(len(targets)), folds.scored
    subsets = [np.arange(len(targets))] if folds.trained_on is None else folds.trained_on
    ridges = [_Ridge(kernel, targets, weights, rows) for rows in subsets]

    def predictions(alpha: float) -> Floats:
        found = np.empty_like(targets)
        for place, (_, fold) in enumerate(splits):
            is_inside = folds.trained_on is None
            found[fold] = (
                ridges[0].without(fold, alpha) if is_inside else ridges[place].beyond(fold, alpha)
            )
        return found[scored]

    def losses(alpha: float) -> Floats:
        found = ridges[0].without_each(alpha) if folds.are_rows_alone else predictions(alpha)
        return weights[scored] * ((found - targets[scored]) ** 2).sum(axis=1)

    alpha = float(min(ALPHAS, key=lambda alpha: losses(alpha).mean()))
    return RidgeFit(alpha, losses(alpha), predictions(alpha))


class _Ridge:
    """The fits to some rows, for any penalty."""

    def __init__(self, kernel: Floats, targets: Floats, weights: Floats, rows: Ints) -> None:
        self._to_rows, self._targets = kernel[:, rows], targets[rows]
        self._rows, self._roots = rows, np.sqrt(weights[rows])[:, None]
        intercept = self._roots / np.linalg.norm(self._roots)  # It has no penalty: project it out.
        own = self._to_rows[rows] * self._roots * self._roots.T
        own -= intercept @ (intercept.T @ own)
        own -= (own @ intercept) @ intercept.T
        eigenvalues, vectors = np.linalg.eigh(own + 1e6 * intercept @ intercept.T)
        # The last is the intercept's.
        self._eigenvalues, self._vectors = np.maximum(eigenvalues[:-1], 0), vectors[:, :-1]
        self._rotated = self._vectors.T @ (self._targets * self._roots)

    def without_each(self, alpha: float) -> Floats:
        diagonal = self._vectors**2 @ (1 / (self._eigenvalues + alpha))
        return self._targets - self._duals(alpha, slice(None)) / diagonal[:, None] / self._roots

    def without(self, fold: Ints, alpha: float) -> Floats:
        inverse = (self._vectors[fold] / (self._eigenvalues + alpha)) @ self._vectors[fold].T
        residuals = np.linalg.solve(inverse, self._duals(alpha, fold))
        return self._targets[fold] - residuals / self._roots[fold]

    def beyond(self, others: Ints, alpha: float) -> Floats:
        """Predictions for rows that were not fitted to."""
        fitted = self._to_rows @ (self._duals(alpha, slice(None)) * self._roots)
        residuals = self._targets - fitted[self._rows]
        return fitted[others] + np.average(residuals, axis=0, weights=self._roots[:, 0] ** 2)

    def _duals(self, alpha: float, rows: Ints | slice) -> Floats:
        return self._vectors[rows] @ (self._rotated / (self._eigenvalues + alpha)[:, None])
