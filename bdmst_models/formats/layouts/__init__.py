"""Which header and which body a table has: every layout is held against the whole of it."""
