"""When to stop: pure arithmetic."""
