"""One module for each kind of device: what its reports say, and when they are not believed."""
