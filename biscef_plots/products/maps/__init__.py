"""Runs of map frames."""
