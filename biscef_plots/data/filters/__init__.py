"""The filters behind `Observations.select`. `base` defines a filter, and `order` lists them all."""
