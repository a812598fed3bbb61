"""Finding the modes of the posterior. Its only output is a list of places to look."""
