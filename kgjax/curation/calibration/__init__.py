"""Refits the confidence to one graph and its owner, from verdicts. See docs/verdicts.md."""
