"""How far the lattice of k sums with a fixed total departs from a smooth density.

The points are the whole vectors x with Σx = total, and s = Σ(x − x̄)². Those of one total have
values of s that are 2 apart. The theta series Θ(j, c) counts the points of j coordinates by s, and
depends only on their total c modulo j. One more coordinate adds y² / j(j + 1) to s, where y = j
x_(j+1) − Σx, by Helmert's rotation. So y ≡ −c modulo j, and also modulo j + 1 for the new c.

Rounding. Series are multiplied by FFT, so a count is off by about 1e-15 of the greatest.
"""

import functools
import math

import numpy as np


def least(k: int, total: int) -> float:
    """Return the least s."""
    return (total % k) * (k - total % k) / k


def work(k: int, n_shells: int) -> int:
    """About so many numbers are transformed."""
    return 2 * n_shells * (k + sum(j * (j + 1) // 2 for j in range(2, k - 1)))


@functools.lru_cache(8)
def shell_counts(k: int, total: int, n_shells: int) -> np.ndarray:
    """Entry i counts the points with s = `least` + 2i."""
    from scipy.fft import irfft, next_fast_len, rfft

    length, spectra = next_fast_len(2 * n_shells, True), {0: np.ones(1)}
    for j in range(1, k):
        reach = math.isqrt((2 * n_shells + k) * j * (j + 1)) + 1
        y, counts = np.arange(-reach, reach + 1), {}
        for new in range((j + 1) // 2 + 1) if j + 1 < k else [total % k]:
            spectrum = 0
            for old in range(j):  # Negating x shows that Θ(j, c) = Θ(j, −c).
                moves = y[((y + old) % j == 0) & ((y + new) % (j + 1) == 0)]
                steps = (moves**2 / (j * (j + 1)) + least(j, old) - least(j + 1, new)) / 2
                added = np.bincount(np.rint(steps).astype(np.int64), minlength=n_shells)[:n_shells]
                spectrum = spectrum + spectra[min(old, j - old)] * rfft(added, length)
            counts[new] = irfft(spectrum, length)[:n_shells]
        if j + 1 < k:
            spectra = {c: rfft(shell, length) for c, shell in counts.items()}
    return counts[total % k]


def excess(k: int, total: int, n_inside: int, n_shells: int) -> tuple[float, float, float]:
    """Return three counts for the ball of the first `n_inside` shells, up to the next one's s.

    They are the points inside less the ball's volume, the integral of that over s, and the points
    of the next shell. All are in units of the volume that a unit of s adds there.
    """
    counts, half = shell_counts(k, total, n_shells), (k - 1) / 2
    s = least(k, total) + 2 * n_inside
    volume = (math.pi * s) ** half / math.gamma(half + 1) / math.sqrt(k)  # A cell has volume √k.
    inside, rate = counts[:n_inside], volume * half / s
    integral = float(inside @ (2.0 * np.arange(n_inside, 0, -1))) - volume * s / (half + 1)
    return (float(inside.sum()) - volume) / rate, integral / rate, float(counts[n_inside]) / rate
