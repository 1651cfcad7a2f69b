"""A density on (0, G) with given moments: a beta density times a sum of Jacobi polynomials.

With X = Q / G and the weight w of Beta(a, b), the coefficient of the orthogonal polynomial P_r is
E P_r(X) / E_w P_r². The Jacobi equation makes w P_r the derivative of −x(1 − x) w P_r′ / λ_r, where
λ_r = r(r + a + b − 1). So each term's tail has a closed form.

Rounding. The coefficients are exact fractions until the end, and the polynomials are evaluated by
their recurrence.
"""

import math
from fractions import Fraction

import numpy as np
from scipy.special import betainc, betaln, eval_jacobi


def _rising(x: Fraction, n: int) -> Fraction:
    return math.prod((x + i for i in range(n)), start=Fraction(1))


def _coefficient(r: int, a: Fraction, b: Fraction, moments: list[Fraction]) -> float:
    """Return the factor of P_r^(a−1, b−1)(1 − 2x) = (a)_r / r! × 2F1(−r, r + a + b − 1; a; x)."""
    total, term = Fraction(0), Fraction(1)
    for j in range(r + 1):
        total += term * moments[j]
        term *= (j - r) * (r + a + b - 1 + j) / ((a + j) * (j + 1))
    return float(total * (2 * r + a + b - 1) * _rising(a + b, r - 1) / _rising(b, r))


class JacobiSeries:
    def __init__(self, moments: list[Fraction], greatest: int):
        """The beta law is that of a point on a sphere, which has the right mean."""
        a, b = moments[1] / 2, (greatest - moments[1]) / 2
        scaled = [moment / greatest**r for r, moment in enumerate(moments)]
        self.a, self.b, self.greatest = float(a), float(b), greatest
        self.orders = np.arange(1, len(moments))
        self.coefficients = np.array([_coefficient(r, a, b, scaled) for r in self.orders.tolist()])

    def _weight(self, x: float) -> float:
        """It is x(1 − x) w."""
        return math.exp(self.a * math.log(x) + self.b * math.log1p(-x) - betaln(self.a, self.b))

    def terms(self, q: float) -> np.ndarray:
        """They add up to P(Q > q), for 0 < q < G. The first is the beta law's."""
        x, r = q / self.greatest, self.orders
        rest = self.coefficients * eval_jacobi(r - 1, self.a, self.b, 1 - 2 * x) / r
        return np.append(betainc(self.b, self.a, 1 - x), -self._weight(x) * rest)

    def density(self, q: float) -> float:
        x = q / self.greatest
        polynomials = eval_jacobi(self.orders, self.a - 1, self.b - 1, 1 - 2 * x)
        return self._weight(x) / (q * (1 - x)) * (1 + float(self.coefficients @ polynomials))
