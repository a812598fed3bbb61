"""What is probable: one normalised prior, and one likelihood."""
