"""Tables as people have them: CSV, JSON Lines, Parquet and data frames, and expressions over their columns."""
