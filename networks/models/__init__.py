from networks.models.load_shape import LoadShape
from networks.models.network_model import NetworkModel
from networks.models.register import Line, LineGroup, Substation

__all__ = ["Line", "LineGroup", "LoadShape", "NetworkModel", "Substation"]
