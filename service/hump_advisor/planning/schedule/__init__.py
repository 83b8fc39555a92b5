"""When and how fast each cut of the train is released."""
