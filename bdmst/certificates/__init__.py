"""Saved results, and the checker that derives their claims again in exact arithmetic."""
