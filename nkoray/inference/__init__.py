"""Every claim: intervals, verdicts and gains, for every method. Internal."""
