"""The cost of each diameter: `ladder` holds what is known, and `sweep` adds to it."""
