"""Trees as vectors of levels, and the moves on them."""
