"""Maps: the view, the geography, the layers and the data on them."""
