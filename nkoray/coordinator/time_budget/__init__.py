"""Finishing a study within a time budget, by planning from the run times seen. Internal."""
