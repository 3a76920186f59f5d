"""The chance that an answer is a fact that the graph lacks: its features, fit and estimate."""
