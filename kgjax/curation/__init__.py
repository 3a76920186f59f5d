"""The job of a graph's owner: how sure a fact is, what is missing or wrong, and what to change."""
