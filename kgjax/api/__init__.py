"""`Run`, the public face of a finished run, and the internal object behind it."""
