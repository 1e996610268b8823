"""Sequential parameter optimization, with its models and its allocation of replicates."""
