"""What a study's results say beyond its answer: predictions, importance and ranges. Internal.

It depends on no method, so it reads every study alike.
"""
