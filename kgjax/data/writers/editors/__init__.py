"""Edits rows of a file in its own format, and leaves the rest of it as it is."""
