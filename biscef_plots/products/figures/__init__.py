"""Any one figure, for `biscef-plots figure`."""
