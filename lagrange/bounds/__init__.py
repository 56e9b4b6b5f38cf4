"""All that a Lagrangian bound rests on. Nothing here trusts the code that finds multipliers."""
