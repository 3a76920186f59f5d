"""Writes a graph with changes carried out: in its source's format, in another, or as a patch."""
