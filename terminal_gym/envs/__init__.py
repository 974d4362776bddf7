"""The Gymnasium forms of a batch."""
