"""Kriging as the papers define it, on plain arrays and with compiled loops. Only `Kriging` is public."""
