"""The names of load channels. The command line's start imports this, so it imports nothing."""

NOMINAL_CHANNELS = ("axial", "torsion", "bending")


def kt_label(load: str) -> str:
    """Only a nominal stress has a Kt; any other load has a peak stress for each unit of it."""
    return f"Kt, {load}" if load in NOMINAL_CHANNELS else f"MPa per unit {load}"
