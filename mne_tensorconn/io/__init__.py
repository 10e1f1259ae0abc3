"""The disk: results in HDF5, their versions, and tables."""
