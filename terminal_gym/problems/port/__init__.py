"""The whole terminal: ships over weeks, from berth to stack to gate."""
