"""The design: how data are read and validated, and what the null hypothesis permutes."""
