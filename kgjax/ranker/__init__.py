"""The network that scores candidates from their features: its weights, and their fit."""
