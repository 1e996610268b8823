"""Models that follow a study: of its response, its noise and its failures. Internal."""
