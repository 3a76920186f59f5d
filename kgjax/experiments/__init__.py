"""Many runs: sweeps, grids, the plan of the results and their tables, and the benchmark."""
