"""Calculations on arrays: time scales, satellites, geometry, TEC and scintillation indices.

No module here reads a file or draws a figure.
"""
