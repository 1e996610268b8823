"""Choose places: initial designs, and the search of a criterion. Internal."""
