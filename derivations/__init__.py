"""Scripts that write the derivations beside them. `python -m derivations` rebuilds all."""
