"""What the plots are built from: pages, axes, scales and style."""
