"""Positions in space, as a data set."""
