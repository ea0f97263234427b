"""How a table of observations is made, treated, filtered, joined and converted.

`table` defines the table and its terms (reserve, marks). `records` and `repairs` make a table from
what a reader found in a file.
"""
