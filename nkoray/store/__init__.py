"""The files of record of studies and grids, and their formats. Internal."""
