"""Loading a ship with yard cranes, AGVs and quay cranes: see docs/problems/agv-loading.md."""
