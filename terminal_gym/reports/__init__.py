"""Pages and animations of schedules and evaluations."""
