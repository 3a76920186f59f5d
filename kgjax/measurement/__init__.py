"""Ranks the true answers of a split with a model, on the host or on devices, and sums them up."""
