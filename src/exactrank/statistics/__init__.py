"""The statistics: the value of an arrangement, and the form that an engine can use."""
