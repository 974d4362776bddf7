"""What the MILP and CP-SAT models share."""
