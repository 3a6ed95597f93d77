"""How the index is stored: sorted rows in records, and what each kind of row holds."""
