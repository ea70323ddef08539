"""The interactive page. It calls the public API, and does no modelling of its own."""
