"""The ranker of release 2: a subgraph around the agent's paths, and message passing on it.

Axis letters, beyond those of `kgjax.graph`:

  N  nodes of a subgraph         K  its edges          F  features of a node
"""
