"""Where the work runs: threads, processes and devices, and the settings of JAX."""
