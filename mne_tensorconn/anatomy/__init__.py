"""The cortical mesh, its disks, and the template head."""
