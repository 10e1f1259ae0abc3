"""The border with MNE and the disk: checks, channels, containers and files."""
