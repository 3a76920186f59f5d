"""From evidence to scores, from scores to filtered ranks, and from ranks to metrics."""
