"""From questions as people have them to queries in ids."""
