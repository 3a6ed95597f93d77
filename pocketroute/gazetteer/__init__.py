"""What is derived from a map for people who look at it: an index of names, and an overview."""
