"""The pages and tables of a quick-look folder, which are made from its state alone."""
