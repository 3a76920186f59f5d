"""From a dataset to a finished run: the pipeline, its stages, the loop and validation."""
