"""Heterogeneous measurement-error filtered kriging (Brancato and Wolek, sections II-C and IV-A)."""

from agent.arrays import Array
from agent.estimators.kriging.ordinary import Ordinary


class Hfk(Ordinary):
    """Each sample keeps its own noise, so a good sensor counts for more than a poor one.

    The paper's system of semivariances (26, 27) is solved in its equal form of covariances.
    """

    usual_model = "gaussian"

    def _noise_of_each(self, noise_variance: Array) -> Array:
        return noise_variance
