"""Where the table is, and which part each of its rows and columns plays."""
