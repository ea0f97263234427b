"""One module for each kind of plot. Most plot functions take a table and draw into an Axes."""
