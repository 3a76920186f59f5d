"""One file for each format. Each gives a table, or facts."""
