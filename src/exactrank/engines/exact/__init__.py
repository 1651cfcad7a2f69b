"""The counting engines. Each module's `plan` estimates its cost, and builds a law on request.

All of them add and multiply non-negative numbers only. Below 2**53 arrangements every intermediate
count is a whole number that a double holds, so nothing is rounded. Above, a mass that went through
m operations is off by at most m * 2**-53 of itself, however small it is.
"""
