"""Settings, one module per section of the settings file."""
