"""The package's version, in a module that costs nothing to import."""

__version__ = "2.0.0"
