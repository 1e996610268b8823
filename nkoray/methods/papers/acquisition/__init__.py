"""The papers' infill criteria, and the search for a criterion's maximum."""
