"""From the plan to the orders of this moment: stages, speed and skates."""
