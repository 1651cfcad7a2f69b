"""The policy that chooses among the engines, and the guard that every answer passes."""
