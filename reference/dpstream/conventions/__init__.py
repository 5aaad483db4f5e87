"""What scikit-learn, River and notebooks expect of a model. None of them need be installed."""

from dpstream.conventions.notebook import InNotebooks
from dpstream.conventions.river import AsRiverClusterer
from dpstream.conventions.scikit import AsScikitEstimator


class Conventions(AsScikitEstimator, AsRiverClusterer, InNotebooks):
    """All three, over `centers.CentersInUse`."""
