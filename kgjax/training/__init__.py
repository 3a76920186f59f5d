"""Configs and presets, training loops, checkpoints, sweeps and device meshes."""
