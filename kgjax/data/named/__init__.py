"""The benchmarks and the demo graph, which kgjax knows by name."""
