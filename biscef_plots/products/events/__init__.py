"""The list of a network's events, and a sheet for each."""
