"""Places on the sky, from the table to the data set."""
