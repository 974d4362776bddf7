"""Instances and work lists as Excel workbooks and CSV files."""
