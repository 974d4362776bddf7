"""The opponents in the live forms."""
