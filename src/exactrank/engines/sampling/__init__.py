"""Laws from random arrangements."""
