"""What the C library does besides routing: opening a map, keeping it current, taking calls."""
