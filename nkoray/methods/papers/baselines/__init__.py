"""Methods without a model, to compare the others with."""
