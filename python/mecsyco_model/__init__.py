"""The name under which programs import `mecsyco.model`, so that they need no copy of it beside them."""

from mecsyco.model import PROTOCOL, Model, Port, run

__all__ = ["PROTOCOL", "Model", "Port", "run"]
