"""The commands whose result is text: the lists of events and nights, and `info`."""
