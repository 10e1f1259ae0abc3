"""From connectivity to networks and roles."""
