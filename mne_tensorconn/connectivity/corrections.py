"""Corrections of p-values for testing many edges."""

import numpy as np
from scipy import stats

CORRECTIONS = {
    "fdr": stats.false_discovery_control,
    "bonferroni": lambda p: np.minimum(p * len(p), 1),
    None: lambda p: p,
}
