"""Named sets of settings: the presets, the kinds of model, and the values tuned for a dataset."""
