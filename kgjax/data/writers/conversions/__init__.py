"""The corrected graph in a format other than its source's."""
