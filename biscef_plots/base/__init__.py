"""What all other folders share: array types, choices, limits and the table of kinds of figure."""
