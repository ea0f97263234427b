"""The treatments, which change values: removing noise, and projecting to the vertical."""
