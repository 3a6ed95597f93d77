"""Looking a text up: from its words to candidates by their postings, and from those to results."""
