"""Laws of durations: their transforms as symbols and as numbers, and samples from them."""
