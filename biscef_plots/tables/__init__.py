"""How a table of observations is made, filtered, joined and converted, and how its noise is
removed.

Start with `table`, which defines the table. `records` and `repairs` make a table from what a reader
found in a file.
"""
