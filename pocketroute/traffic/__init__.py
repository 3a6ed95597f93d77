"""Live changes to a metric: speeds, weights and closures."""
