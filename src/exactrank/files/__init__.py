"""Read users' files into a ledger of cells, and from it into the data of a design."""
