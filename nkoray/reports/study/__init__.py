"""A study's report: its words, its figures, and the data of its interactive charts."""
