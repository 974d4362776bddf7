"""The functions that users call: `solve`, `generate`, `register`, `plot` and the `Dispatcher`."""
