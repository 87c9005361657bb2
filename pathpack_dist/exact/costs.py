"""What each column adds to a level: in floats for the search, and exactly for comparing plans.

A number stands for the decimal that it prints as, so 0.1 and 0.2 make 0.3.
"""

import decimal
import math
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from itertools import repeat
from typing import NamedTuple

import numpy as np

from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.terms import TOLERANCE

_DIGITS, _PROMISED_DIGITS = 15, 10  # that a float holds; and within which `optimal` allows no tolerance
_EXACT_POWERS = 22  # of ten, in a float
_EXACT_SUMS = 2**53  # below this, floats add whole numbers with no error
_NO_ROUNDING = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
_INEXACT_DIGITS, _INEXACT_TIE = 14, 1e-12  # that a long calculation gets right; and what their sums can't tell apart


class Summands(NamedTuple):
    """A column's value is the sum of its numbers, each times the probability to some power."""

    numbers: np.ndarray  # (columns, width) float64
    exponents: np.ndarray | None = None  # (columns, width) int
    probability: float = 1.0
    tie: float = 0.0  # totals that differ by this share or less are equally good

    @classmethod
    def of(cls, values: np.ndarray) -> "Summands":
        return cls(np.asarray(values, float)[:, None])

    @classmethod
    def inexact(cls, values: np.ndarray) -> "Summands":
        """Of values of at least 0 that have rounding errors. Those that are truly short decimals become so again."""
        scale = 10.0 ** (_INEXACT_DIGITS - 1 - np.floor(np.log10(np.maximum(values, 1e-290))))
        return cls.of(np.rint(values * scale) / scale)._replace(tie=_INEXACT_TIE)

    def take(self, which: np.ndarray) -> "Summands":
        exponents = None if self.exponents is None else self.exponents[which]
        return self._replace(numbers=self.numbers[which], exponents=exponents)

    def plus(self, numbers: np.ndarray) -> "Summands":
        """With more numbers for each column, which no probability discounts."""
        exponents = self.exponents
        if exponents is not None:
            exponents = np.hstack([exponents, np.zeros(numbers.shape, exponents.dtype)])
        return self._replace(numbers=np.hstack([self.numbers, numbers]), exponents=exponents)

    def total(self) -> Fraction:
        """Of all its columns, exactly."""
        numbers = self.numbers.ravel()
        if self.exponents is None and np.abs(numbers).sum() < _EXACT_SUMS and (numbers == np.rint(numbers)).all():
            return Fraction(int(numbers.sum()))
        exponents = repeat(0) if self.exponents is None else self.exponents.ravel().tolist()
        counts = Counter(zip(numbers.tolist(), exponents, strict=False))
        chance = _decimal(self.probability)
        with decimal.localcontext(_NO_ROUNDING):
            return Fraction(sum(count * _decimal(number) * chance**power for (number, power), count in counts.items()))


def _decimal(number: float) -> Decimal:
    return Decimal(repr(float(number)))


class Costs(NamedTuple):
    cost: np.ndarray  # (columns,) in units. They are whole numbers on a grid, and otherwise rounded up
    unit: Fraction
    is_on_grid: bool
    tolerance: float

    @classmethod
    def none(cls) -> "Costs":
        return cls(np.empty(0), Fraction(1), True, 0.0)

    @classmethod
    def of(cls, summands: Summands, most_columns: int) -> "Costs":
        """For plans of up to so many columns."""
        numbers, exponents, probability, _ = summands
        if (grid := _on_grid(numbers)) is not None:
            counts, unit = grid
            if exponents is not None and probability != 1:
                chance = Fraction(_decimal(probability))
                top = int(exponents.max(initial=0))
                factors = [chance.numerator**power * chance.denominator ** (top - power) for power in range(top + 1)]
                counts = counts * np.array([min(factor, 2**60) for factor in factors], float)[exponents]
                unit /= chance.denominator**top
            if np.abs(counts).max(initial=0) * numbers.shape[1] * most_columns < _EXACT_SUMS:
                is_promised = counts.max(initial=0) < 10**_PROMISED_DIGITS
                return cls(row_sums(counts), unit, True, 0.0 if is_promised else TOLERANCE / 2)
        terms = numbers if exponents is None else numbers * probability ** exponents.astype(float)
        error = np.finfo(float).eps * (2 * numbers.shape[1] + 2) * row_sums(np.abs(terms))
        return cls(row_sums(terms) + error, Fraction(1), False, TOLERANCE / 2)

    def rounded_down(self, total: Fraction) -> float:
        """In units."""
        nearest = float(exact := total / self.unit)
        return nearest if nearest <= exact else math.nextafter(nearest, -math.inf)


def _on_grid(numbers: np.ndarray) -> tuple[np.ndarray, Fraction] | None:
    """As whole multiples of their greatest common divisor, if they have few enough digits on one decimal scale."""
    if not (largest := float(np.abs(numbers).max(initial=0))):
        return numbers, Fraction(1)
    shift = (
        0
        if largest < 10**_DIGITS and (numbers == np.rint(numbers)).all()
        else _DIGITS - 1 - math.floor(math.log10(largest))
    )
    if abs(shift) > _EXACT_POWERS:
        return None
    up, down = 10.0 ** max(shift, 0), 10.0 ** max(-shift, 0)
    counts = np.rint(numbers * up / down)
    if (counts * down / up != numbers).any():
        return None
    divisor = int(np.gcd.reduce(counts.astype(np.int64), axis=None))
    return counts / divisor, divisor * Fraction(10) ** -shift
