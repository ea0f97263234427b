"""The one way from paths to numbers: `Archive.map_days` runs a function on each receiver-day."""
