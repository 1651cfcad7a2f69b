"""What the text of a cell means: a number, a time, a label or a limit."""
