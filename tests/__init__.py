"""A regular package, or one of this name that Ciw installs would hide it from the scripts that tests start."""
