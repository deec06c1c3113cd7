"""Distribution functions and quantiles, by numerical inversion of the transforms."""
