"""Reading model files and measured data, as people really save them."""
