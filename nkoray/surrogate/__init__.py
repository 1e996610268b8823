"""The one model of an output, which serves the search, predictions and the report. Internal."""
