"""Making the index, in bounded memory: from roads and places to entries, and from those to rows."""
