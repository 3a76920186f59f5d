"""Embedding models, their training step, type pooling and the pruning score."""
