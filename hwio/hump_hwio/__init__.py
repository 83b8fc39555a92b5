"""What the yard says: field events and the drivers that yield them."""
