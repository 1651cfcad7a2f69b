"""Truncated power series in exact arithmetic, whose coefficients are polynomials.

Entry w of a series multiplies t^w / w!, and entry 0 is 1. A polynomial maps the code of each
monomial to its coefficient, and the code of a product is the sum of its factors' codes. In this
form no step divides, so whole numbers stay whole.
"""

import functools
from collections.abc import Iterable
from math import comb
from typing import Any

Polynomial = dict[int, Any]
Series = list[Polynomial]


def add_product(total: Polynomial, factor: int, first: Polynomial, second: Polynomial) -> None:
    if len(first) > len(second):
        first, second = second, first
    so_far, terms = total.get, list(second.items())
    for code, coefficient in first.items():
        coefficient *= factor
        for other, value in terms:
            other += code
            total[other] = so_far(other, 0) + coefficient * value


def _product(first: Series, second: Series) -> Series:
    product: Series = [{} for _ in first]
    for w, total in enumerate(product):
        for i in range(w + 1):
            add_product(total, comb(w, i), first[i], second[w - i])
    return product


def _power(base: Series, n: int) -> Series:
    """P = Fⁿ solves P′F = nF′P, which gives each entry from the earlier ones."""
    if n == 1:
        return base
    power: Series = [{0: 1}]
    for w in range(1, len(base)):
        total: Polynomial = {}
        for i in range(1, w + 1):
            add_product(total, n * comb(w - 1, i - 1) - comb(w - 1, i), base[i], power[w - i])
        power.append(total)
    return power


def product_of_powers(factors: Iterable[tuple[Series, int]]) -> Series:
    return functools.reduce(_product, (_power(*factor) for factor in factors))
