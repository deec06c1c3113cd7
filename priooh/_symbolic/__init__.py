"""The algebra beneath everything: named definitions, case distinctions and Taylor series."""
