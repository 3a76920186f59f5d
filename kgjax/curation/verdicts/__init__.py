"""What an owner has decided about a graph: where that is kept, and what it means for the graph.

The commands, Python and the server all go the same way. `gather.gather_verdicts` reads a log or
tables, and `effect.effect_of` works out what those verdicts do to a graph as it is today. Nothing
here needs a model.
"""
