"""Counts a graph's rules, analogies and statistics on demand, on the host and without JAX.

Callers use `counter.Counts` for questions and for the `Record` of any `rule.Rule`, and
`facts.FactCounts` for whole facts. Their loops are Numba kernels on flat arrays, which allocate
nothing and hold no lock, so each thread can run its own. Axis letters, beyond those of
`kgjax.graph`:

  G  groups of edges             C  candidates of a question
  P  prefixes of its paths       F  features of a candidate
  K  strong rules of a relation  L  steps of the longest of those
"""
