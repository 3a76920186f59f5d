"""The names and descriptions of entities as evidence, on the host and without JAX.

A run keeps a `source.TextSource`, and asks `reader.TextReader` for its opinion of each question.
Axis letters, beyond those of `kgjax.graph`:

  V  terms of the vocabulary     C  candidates of a question
  D  size of a vector            F  features of a candidate
"""
