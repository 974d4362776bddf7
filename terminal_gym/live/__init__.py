"""What the live forms share: a clock, chance, fixed plans and the dispatcher."""
