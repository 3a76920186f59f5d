"""The commands: flags in, results on standard output, progress on standard error.

A command is a module with a docstring for `--help`, `define(flags)` and `run(flags)`. It imports
JAX only inside `run`, so that `--help` and a mistyped flag are answered at once.
"""
