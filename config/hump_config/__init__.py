"""What the yard is: models and loaders for yards, wagons, cut lists and settings."""
