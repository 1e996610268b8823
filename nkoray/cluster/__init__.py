"""Connect to Ray, and run replicas and tasks on it. Internal."""
