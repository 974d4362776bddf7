"""AGV loading as it happens."""
