"""The index of places: addresses, streets, towns and points of interest, and an overview map."""
