"""From sensor data and a Forward to cortical patches."""
