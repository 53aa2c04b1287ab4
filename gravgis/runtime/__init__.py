"""What every layer shares: errors, messages, compilation and the running of tiles."""
