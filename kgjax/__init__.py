"""Knowledge graph completion in JAX, with the paths that support each answer."""
