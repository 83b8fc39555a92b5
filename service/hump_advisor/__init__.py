"""Real-time advice for railway hump yards."""
