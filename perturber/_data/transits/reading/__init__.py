"""From a published table to one numbered time for each transit of each planet."""
