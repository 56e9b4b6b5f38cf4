"""Find the directed cuts, jumps and layered cuts that a fractional solution violates."""
