"""A BIDS dataset: a report for each patient, and one for all."""
