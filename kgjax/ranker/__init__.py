"""The learned ranker: a subgraph around the agent's paths, a network on it, and its train step.

Axis letters, beyond those of `kgjax.graph`:

  N  nodes of a subgraph         K  its edges          F  features of a node
"""
