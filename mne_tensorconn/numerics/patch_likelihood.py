"""The likelihood of one patch, given the others, for many models at once.

Each principal field is a free mixture of the patches' fields, plus white noise of
unknown level. So a model's log-likelihood is ``-(m - n_patches) / 2`` times the summed
log of what it leaves of each field.
"""

import numpy as np

#: Single precision resolves no smaller share of a field's energy than this.
_FLOOR = 1e-5
#: A patch with less of its field outside the others' span only copies them.
_LEAST_NEW = 1e-3


class Conditional:
    """What other patches leave of unit fields (n_fields, m).

    ``others`` has shape (n_models, n_fields, n_others, m), each whitened as its field.
    ``basis`` holds the part of a field that is left, and then their orthonormal span.
    """

    def __init__(self, fields: np.ndarray, others: np.ndarray) -> None:
        span = np.linalg.qr(others.mT)[0].mT
        left = fields[:, None] - (span @ fields[..., None]).mT @ span
        self.basis = np.concatenate([left, span], axis=2).astype(np.float32)
        self.energies = (
            np.vecdot(left, left).transpose(1, 2, 0).astype(np.float32) + _FLOOR
        )
        self.half_dof = np.float32((fields.shape[1] - others.shape[2] - 1) / 2)

    def rate(self, products: np.ndarray, norms: np.ndarray) -> np.ndarray:
        """Rate patches from their squared norms and their products with ``basis``.

        The shapes are (n_fields, n_basis, n_patches, n_models), and the same without
        ``n_basis``. The result is (n_patches, n_models).
        """
        squares = products * products
        new = np.maximum(norms - squares[:, 1:].sum(axis=1), _LEAST_NEW * norms + 1e-30)
        left = np.maximum(self.energies - squares[:, 0] / new, _FLOOR / 2)
        return -self.half_dof * np.log(left).sum(axis=0)


class Flips:
    """The likelihood as vertices join or leave in turn, from inner products alone.

    ``fields`` is (n_models, n_fields, m), ``changes`` (n_models, n_fields, n_flips, m)
    and ``signs`` (n_models, n_flips).
    """

    def __init__(
        self,
        given: Conditional,
        fields: np.ndarray,
        changes: np.ndarray,
        signs: np.ndarray,
    ) -> None:
        self.given = given
        n_basis, n_flips = given.basis.shape[2], signs.shape[1]
        heads = np.concatenate([given.basis, fields[:, :, None]], axis=2)
        # Models go last, where NumPy's loops are long.
        gram = np.empty(
            (fields.shape[1], n_basis + 1 + n_flips, 1 + n_flips, len(fields)),
            np.float32,
        )
        view = gram.transpose(3, 0, 1, 2)
        view[:, :, : n_basis + 1, 0] = np.vecdot(heads, fields[:, :, None])
        view[:, :, : n_basis + 1, 1:] = heads @ changes.mT * signs[:, None, None]
        view[:, :, n_basis + 1 :, 1:] = (
            changes @ changes.mT * (signs[:, :, None] * signs[:, None])[:, None]
        )
        self.products, self.gram = gram[:, :n_basis], gram[:, n_basis:]

    def likelihood(self) -> np.ndarray:
        """Rate each model as it stands."""
        return self.given.rate(self.products[:, :, :1], self.gram[:, 0, :1])[0]

    def trial(self, k: int) -> np.ndarray:
        """Rate each model with one more flip."""
        products, gram, k = self.products, self.gram, k + 1
        self._norms = gram[:, 0, 0] + 2 * gram[:, 0, k] + gram[:, k, k]
        self._products = products[:, :, :1] + products[:, :, k : k + 1]
        return self.given.rate(self._products, self._norms[:, None])[0]

    def take(self, k: int, accepted: np.ndarray) -> None:
        """Keep the last trial in some models."""
        self.gram[:, 0, k + 2 :] += self.gram[:, k + 1, k + 2 :] * accepted
        np.copyto(self.gram[:, 0, 0], self._norms, where=accepted)
        np.copyto(self.products[:, :, :1], self._products, where=accepted)
