"""Independent checks and shared models. Only `models`, `random_logs` and `tools` import priooh."""
