"""Radial velocities of a star, from the table to the data set."""
