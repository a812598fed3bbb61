"""One folder for each kind of data. None imports another."""
