"""The work of `biscef-plots events`: lists of events and nights, and a figure for each event."""
