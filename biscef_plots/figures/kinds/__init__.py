"""The work of `biscef-plots figure`, which writes one figure of any kind."""
