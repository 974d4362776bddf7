"""Reads work lists back, after a planner may have edited them. `reports/work_lists.py` writes them."""
