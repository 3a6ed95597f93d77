"""Scripts whose output shows whether two installations give the same answers."""
