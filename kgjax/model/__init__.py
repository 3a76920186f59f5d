"""Weights on a graph, and the evidence and scores that they give for the answers to a query."""
