"""From a bound to a proof: branching, and the last digits by LP."""
