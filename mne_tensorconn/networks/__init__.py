"""From connectivity to networks, roles and onset rankings."""
