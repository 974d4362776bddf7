"""Reads instances from files, and writes workbooks and text tables."""
