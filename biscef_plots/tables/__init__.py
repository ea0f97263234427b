"""How a table of observations is made, filtered, joined and converted."""
