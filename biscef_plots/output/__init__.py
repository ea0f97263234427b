"""Looks, files, animations, workers and the report. Nothing here knows of a product."""
