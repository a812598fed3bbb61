"""Mid-transit times, from the table to the data set."""
