"""From files and objects in memory to facts by name, with a module for each format."""
