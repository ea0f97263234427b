"""Whole figures: the kinds of `figure`, station figures, frames of maps, and their saving."""
