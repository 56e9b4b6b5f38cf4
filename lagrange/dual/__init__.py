"""What only proposes multipliers. A fault here can cost time, but never a bound's validity."""
