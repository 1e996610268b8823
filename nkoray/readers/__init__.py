"""Text, YAML, tables and numbers as people and programs write them. Internal."""
