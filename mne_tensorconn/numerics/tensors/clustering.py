"""K-means on edges, and the number of its clusters."""

import numpy as np

_MAX_SCORED = 2000  # edges; the silhouette compares every two


def k_means(features: np.ndarray, count: int, n_init: int, seed: int) -> np.ndarray:
    """Cluster rows by k-means++, whatever their order and scale."""
    from sklearn.cluster import KMeans

    scaled = features / np.abs(features).max()
    # A canonical order makes the seeding independent of the channels' order.
    order = np.argsort(np.linalg.norm(scaled, axis=1), kind="stable")
    labels = np.empty(len(features), dtype=int)
    model = KMeans(count, n_init=n_init, random_state=seed)
    labels[order] = model.fit_predict(scaled[order])
    return labels


def choose_count(features: np.ndarray, candidates: range, seed: int) -> int:
    """Choose the number of clusters by the silhouette, averaged cluster by cluster.

    Averaged over edges, the score would be dominated by the inactive majority, and
    would always favour two clusters.
    """
    from sklearn.metrics import silhouette_samples

    order = np.argsort(np.linalg.norm(features, axis=1), kind="stable")
    sample = (
        features[order[:: -(len(order) // _MAX_SCORED + 1)]] / np.abs(features).max()
    )
    limit = min(len(np.unique(sample, axis=0)), len(sample) - 1)
    scores = {}
    for count in range(candidates.start, min(candidates.stop, limit + 1)):
        labels = k_means(sample, count, 10, seed)
        scores[count] = np.mean(
            np.bincount(labels, silhouette_samples(sample, labels))
            / np.bincount(labels)
        )
    return max(scores, key=lambda count: scores[count], default=max(limit, 1))
