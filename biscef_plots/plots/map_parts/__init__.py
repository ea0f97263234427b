"""What the maps are built from: the view, the geography and the layers."""
