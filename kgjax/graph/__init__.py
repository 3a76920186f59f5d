"""Facts as arrays: edges, tiled actions, top-n selection, known answers and what a query sees.

Axis letters, used from here up:

  E  entities                    R  relations, before inverses are added
  T  types                       M  edges: two per fact
  D  embedding size              W  slots in a tile
  B  queries in a batch          J  most tiles that one entity takes
  S  walkers of one query: its rollouts, or its beam
  H  hops
"""
