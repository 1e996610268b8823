"""What the default method knows: its evidence, and the regions that it models."""
