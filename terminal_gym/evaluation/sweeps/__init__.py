"""`tg.sweep`: how the objective and the metrics depend on settings such as the number of vehicles."""
