"""A simulated receiver network, for the demo, the tests and the benchmark."""
