"""The transforms of a whole queue: busy periods, waiting and response time."""
