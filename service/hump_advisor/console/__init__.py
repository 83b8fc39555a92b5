"""The operator's console: an MQTT subscriber that relays to browsers, and the pages that they show."""
