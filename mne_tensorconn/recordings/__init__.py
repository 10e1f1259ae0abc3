"""From a clinic's file to screened data."""
