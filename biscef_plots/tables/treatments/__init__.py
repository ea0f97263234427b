"""The treatments, which change values. Each says what it needs, and marks what it did."""
