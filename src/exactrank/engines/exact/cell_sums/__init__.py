"""The law of a sum over the cells of a table with fixed margins.

Idea. The columns fall into two halves. Given the row totals of one half, which are a middle *node*,
the two halves' sums are independent. So each half's values are listed in order, and one pass over
both lists counts the pairs beyond the threshold. A half's lists are built a column at a time, in
*layers*. Equal values are merged, and rows with the same terms are sorted, so nodes share lists.
The nodes are those of Mehta and Patel's (1983) network.

Only values below the threshold are listed. Each row's least possible share, given its total, is a
convex function of that total, so the counts that a cell may take form an interval. The chance of
the others is a hypergeometric tail, and goes straight to the p-value.

Invariants. At every node, the listed chances and the pruned one add up to 1.

Rounding. keys.py holds each term to about 100 bits, so equal statistics are always found equal.
Chances are products and sums of positive doubles, and keep 12 digits.
"""

from .law import plan

__all__ = ["plan"]
