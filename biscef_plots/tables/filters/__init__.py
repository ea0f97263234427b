"""The filters. Each says how it is checked, applied and worded, and why it may leave nothing."""
