"""What joins the two paths: from a seizure outside the head to its patches."""
