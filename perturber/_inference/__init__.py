"""Evidence, draws and their sampling errors, and all that follows from them."""
