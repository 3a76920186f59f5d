"""Related tables to a graph, and corrections of that graph back to the tables."""
