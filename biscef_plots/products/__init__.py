"""What the commands make: station figures, map runs, single figures, the site and the demo."""
