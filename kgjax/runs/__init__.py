"""The run folder on disk: its header, checkpoints, locks and format versions."""
