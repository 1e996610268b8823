"""A grid's folder: the plan in `grid.json`, the rows of `studies.jsonl`, and the table that they make."""
