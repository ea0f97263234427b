"""The maps of MakeMapPlots. A "run" is one variable's maps, with a frame for each time window."""
