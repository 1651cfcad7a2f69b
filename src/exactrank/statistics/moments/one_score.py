"""Exact moments of linear and quadratic statistics of one score, at a cost that is free of N.

In a block of N, give observation i the weight t_i of its group. Then
E (Σ a_i t_i)^w = Σ_λ ways(λ) A_λ(a) A_λ(t) / N(N − 1)…, with a factor for each part of λ ⊢ w.
Blocks are independent, so their series multiply. Averaging the weights over a normal law turns
power 2m of that sum into power m of a sum of squares.

Invariants. Every block's scores are whole and add up to 0. The terms cancel heavily, so nothing
here is rounded.
"""

import functools
import math
from collections import Counter
from fractions import Fraction
from typing import Any, NamedTuple

from .partitions import partitions_up_to
from .power_series import Polynomial, Series, product_of_powers


class Block(NamedTuple):
    cells: tuple[int, ...]
    scores: Counter[Any]
    repeats: int


def linear(blocks: list[Block], weights: list[int], order: int) -> list[Fraction]:
    """Return the moments of Σ weight × sum over the groups, from order 0 on."""
    partitions = partitions_up_to(order)

    def series(block: Block) -> Series:
        n, cells = sum(block.cells), Counter[int]()
        for weight, cell in zip(weights, block.cells, strict=True):
            cells[weight] += cell
        a, t = (partitions.distinct_sums(values, n) for values in (block.scores, cells))
        return [
            {
                0: sum(
                    Fraction(ways * a[code] * t[code], math.perm(n, len(parts)))
                    for parts, code, ways in of_weight
                    if len(parts) <= n
                )
            }
            for of_weight in partitions.of_weight
        ]

    return [Fraction(term[0]) for term in product_of_powers((series(b), b.repeats) for b in blocks)]


def one_way(block: Block, order: int) -> list[Fraction]:
    """Return the moments of a multiple of Σ S_j² / n_j. A monomial is a pattern of all indices."""
    partitions, n, common = partitions_up_to(2 * order), sum(block.cells), math.lcm(*block.cells)

    def series(size: int) -> Series:
        falling = [math.perm(size, length) for length in range(2 * order + 1)]
        return [
            {
                code: ways * falling[len(parts)] * (common // size) ** m
                for parts, code, ways in of_weight
                if len(parts) <= size
            }
            for m, of_weight in enumerate(partitions.of_weight[::2])
        ]

    joint = product_of_powers((series(size), k) for size, k in Counter(block.cells).items())
    sums, moments = partitions.distinct_sums(block.scores, n), []
    for terms, of_weight in zip(joint, partitions.of_weight[::2], strict=True):
        by_length = Counter[int]()
        for parts, code, _ in of_weight:
            if terms.get(code):
                by_length[len(parts)] += terms[code] * sums[code]
        moments.append(
            sum((Fraction(x, math.perm(n, i)) for i, x in by_length.items()), Fraction())
        )
    return moments


@functools.lru_cache(4)
def _in_power_sums(most: int, longest: int) -> dict[int, Polynomial]:
    """Return each A_λ(t) as a polynomial in the power sums of weights that add up to 0."""
    partitions, expanded = partitions_up_to(most), {0: {0: 1}}
    for code, old, r, joined in partitions.steps(longest):
        terms = {term + partitions.unit[r]: x for term, x in expanded[old].items()} if r > 1 else {}
        for other, n in joined:
            for term, x in expanded[other].items():
                terms[term] = terms.get(term, 0) - n * x
        expanded[code] = terms
    return expanded


@functools.lru_cache(20_000)
def _normal_mean(parts: tuple[int, ...], k: int) -> Fraction:
    """Return E ∏ p_r(u), where u is k standard normals less their mean.

    For f of degree w, integration by parts gives w E f = E Δf. On that hyperplane
    Δp_r = r(r − 1)(1 − 1/k) p_(r−2), and ∇p_r · ∇p_s = rs (p_(r+s−2) − p_(r−1) p_(s−1) / k).
    """
    if not parts or parts[0] == 1:
        return Fraction(not parts)
    if parts[0] == 0:
        return k * _normal_mean(parts[1:], k)

    def mean_with(old: tuple[int, ...], *new: int) -> Fraction:
        rest = list(parts)
        for part in old:
            rest.remove(part)
        return _normal_mean(tuple(sorted([*rest, *new])), k)

    total, repeats = Fraction(0), Counter(parts)
    for r, n in repeats.items():
        total += Fraction(n * r * (r - 1) * (k - 1), k) * mean_with((r,), r - 2)
        for s in repeats:
            if pairs := n * (repeats[s] - (s == r)):
                gradients = mean_with((r, s), r + s - 2) - mean_with((r, s), r - 1, s - 1) / k
                total += pairs * r * s * gradients
    return total / sum(parts)


def equal_cells(blocks: list[Block], order: int) -> list[Fraction]:
    """Return the moments of a multiple of Σ S_j², in blocks whose cells all have one size."""
    partitions, (k, cell) = partitions_up_to(2 * order), (len(blocks[0].cells), blocks[0].cells[0])
    n = k * cell
    longest = min(n, 2 * order)
    of_weights, stretch = _in_power_sums(2 * order, longest), math.perm(n, longest)

    def series(block: Block) -> Series:
        """Return the series of the sum times `stretch`, which clears every denominator."""
        sums, entries = partitions.distinct_sums(block.scores, n), []
        for w, of_weight in enumerate(partitions.of_weight):
            total = Counter[int]()
            for parts, code, ways in of_weight:
                if sums.get(code):
                    factor = ways * sums[code] * (stretch // math.perm(n, len(parts)))
                    for term, x in of_weights[code].items():
                        total[term] += factor * x
            entries.append({term: x * stretch**w // stretch for term, x in total.items() if x})
        return entries

    joint, moments = product_of_powers((series(block), block.repeats) for block in blocks), []
    for m, (terms, of_weight) in enumerate(zip(joint[::2], partitions.of_weight[::2], strict=True)):
        total = sum(
            terms[code] * cell ** len(parts) * _normal_mean(parts[::-1], k)
            for parts, code, _ in of_weight
            if code in terms
        )
        moments.append(Fraction(total) / math.prod(range(1, 2 * m, 2)))
    return moments
