"""The loop that keeps a study's replicas busy. Internal."""
