"""The dispatching rules of the whole terminal."""
