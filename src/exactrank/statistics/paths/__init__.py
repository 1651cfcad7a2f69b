"""Statistics of the whole path of the groups' counts, as the runs of ties are dealt in order."""
