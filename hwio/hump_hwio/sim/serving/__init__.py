"""The simulated hump in real time, and behind real sockets."""
