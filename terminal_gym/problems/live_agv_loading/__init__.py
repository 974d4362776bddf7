"""AGV loading with random handling times, congestion and breakdowns."""
