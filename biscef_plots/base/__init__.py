"""What every stage shares: array types, choices and limits."""
