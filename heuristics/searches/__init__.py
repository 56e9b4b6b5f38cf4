"""The searches that go on until the run ends, and what they share."""
