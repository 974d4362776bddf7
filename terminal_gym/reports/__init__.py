"""Charts, HTML reports, animations and work lists of schedules."""
