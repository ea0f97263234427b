"""One module per kind of plot: a table and an Axes in."""
