"""`kgjax serve`: a page and an HTTP API over a `Run`, with verdicts that take effect at once."""
