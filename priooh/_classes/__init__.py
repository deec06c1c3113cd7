"""Job classes, and how their jobs arrive."""
