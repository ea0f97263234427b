"""One module per format: a file in, a table out."""
