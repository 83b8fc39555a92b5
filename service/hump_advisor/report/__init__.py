"""The HTML report: what the recorded advice and events say about each train."""
