"""Water: from coastlines and water areas to rings in the index's tiles, and reading those."""
