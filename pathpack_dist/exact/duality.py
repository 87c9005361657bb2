"""Bounds by weak duality. They hold for any duals at all, so none rests on a solver's tolerances."""

from typing import NamedTuple

import numpy as np

from pathpack_dist.exact.model import Model

_ROUNDING = 2.0**-47  # of the sum of some terms' magnitudes: 64 roundings' worth, more than any sum here can lose


class Priced(NamedTuple):
    """A solution falls below the bound by at least its columns' reduced costs."""

    bound: float
    reduced_cost: np.ndarray  # (columns,) at least 0
    duals: np.ndarray  # (rows,)


def signed(duals: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The duals, without any that pulls toward an infinite limit; and the limits that they pull toward."""
    limit = np.where(duals > 0, upper, lower)
    is_usable = np.isfinite(limit) & np.isfinite(duals)
    return np.where(is_usable, duals, 0.0), np.where(is_usable, limit, 0.0)


def priced(
    duals: np.ndarray,
    limits: np.ndarray,
    profit: np.ndarray,
    magnitude: np.ndarray,
    is_open: np.ndarray | bool = True,
    is_taken: np.ndarray | bool = False,
) -> Priced:
    """From each column's cost less its duals, and the sum of those terms' magnitudes. Columns lie between 0 and 1."""
    profit = profit + _ROUNDING * magnitude
    gains = profit[(is_open & (profit > 0)) | is_taken]
    paid = duals * limits
    bound = paid.sum() + gains.sum() + _ROUNDING * (np.abs(paid).sum() + np.abs(gains).sum())
    return Priced(float(bound), np.maximum(-profit, 0), duals)


def dual_bound(
    model: Model, duals: np.ndarray, is_open: np.ndarray | bool = True, is_taken: np.ndarray | bool = False
) -> Priced:
    """Columns that are not open are 0, and those that are taken are 1."""
    duals, limits = signed(duals, model.row_lower, model.row_upper)
    terms, count = np.repeat(duals, np.diff(model.row_start)) * model.entry, len(model.cost)
    profit = model.cost - np.bincount(model.column, terms, count)
    magnitude = np.abs(model.cost) + np.bincount(model.column, np.abs(terms), count)
    return priced(duals, limits, profit, magnitude, is_open, is_taken)
