"""What the command line's help shares with the library. It imports nothing."""


class Default(float):
    """A time that the user did not give, and that needs an onset to count from."""


#: Seconds from the onset: a baseline, then the onset and its early spread.
TMIN, TMAX = Default(-10), Default(20)
SPIKE_METHODS = ("stwv-da", "stf-da", "exso-music", "sloreta", "cloreta", "joint")
