"""Held-out predictions of ridge regression on a kernel, in closed form.

With G the inverse of K + alpha I, the residuals of a set F of rows under a fit to all the others
are G[F, F]⁻¹ (G y)[F]. So one eigendecomposition of K serves every penalty and every fold.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from sigcli.arrays import Array, Floats, Ints
from sigcli.tuning.learners import BULK

ALPHAS = 10 ** np.linspace(-4, 2, 13)
_BULK_OF_NORMAL = NormalDist().inv_cdf(BULK[1] / 100) - NormalDist().inv_cdf(BULK[0] / 100)


class RidgeFit(NamedTuple):
    alpha: float
    losses: Floats  # the weighted squared residual of each row, when it alone is left out
    predictions: Floats  # (rows, outputs), each from the folds that do not hold it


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
        ranked, ranks = (
            np.sort(columns),
            np.array([BULK[0], 50, BULK[1]]) / 100 * (columns.shape[1] - 1),
        )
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


def validate_ridge(kernel: Floats, targets: Floats, weights: Floats, folds: list[Ints]) -> RidgeFit:
    """Picks the penalty of a weighted fit with an intercept. `targets` is (rows, outputs).

    Leaving out single rows gives the steadiest loss. The predictions come from stratified folds,
    since without signal a row that is left out alone tips the intercept against its own label.
    """
    roots = np.sqrt(weights)[:, None]
    intercept = roots / np.linalg.norm(roots)  # It has no penalty, so it is projected out.
    kernel = kernel * roots * roots.T
    kernel -= intercept @ (intercept.T @ kernel)
    kernel -= (kernel @ intercept) @ intercept.T
    eigenvalues, vectors = np.linalg.eigh(kernel + 1e6 * intercept @ intercept.T)
    eigenvalues, vectors = np.maximum(eigenvalues[:-1], 0), vectors[:, :-1]  # The last is its own.
    rotated, squares = vectors.T @ (targets * roots), vectors**2

    def duals(alpha: float) -> Floats:
        return vectors @ (rotated / (eigenvalues + alpha)[:, None])

    def losses(alpha: float) -> Floats:
        return (duals(alpha) ** 2).sum(axis=1) / (squares @ (1 / (eigenvalues + alpha))) ** 2

    alpha = float(min(ALPHAS, key=lambda alpha: losses(alpha).mean()))
    best, residuals = duals(alpha), np.empty_like(targets)
    for fold in folds:
        inverse = (vectors[fold] / (eigenvalues + alpha)) @ vectors[fold].T
        residuals[fold] = np.linalg.solve(inverse, best[fold])
    return RidgeFit(alpha, losses(alpha), targets - residuals / roots)
