"""Time scales, satellites, geometry and indices: arrays in, arrays out."""
