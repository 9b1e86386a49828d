"""Holding a model against observations: at the same places and times, and by which scores."""
