"""Maps in three dimensions: kriging after Rasmussen and Williams, "Gaussian Processes for Machine Learning"."""

from agent.estimators.volume.estimator import Volume
from agent.estimators.volume.scattered import Scattered

__all__ = ["Scattered", "Volume"]
