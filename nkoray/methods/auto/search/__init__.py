"""Where the default method measures next, for each kind of goal."""
