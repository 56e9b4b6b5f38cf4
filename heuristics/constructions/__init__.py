"""Trees that are built in one pass: the greedy ones, and the cheapest stars."""
