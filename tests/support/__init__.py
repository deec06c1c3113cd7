"""Independent checks and shared models. Only `models` and `tools` import priooh."""
