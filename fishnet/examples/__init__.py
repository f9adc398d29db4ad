"""Examples of our own making: the paper's six barriers, and synthetic watersheds and trees."""

from fishnet.examples.paper import paper_network
from fishnet.examples.watershed import synthetic_roads, synthetic_watershed

__all__ = ["paper_network", "synthetic_roads", "synthetic_watershed"]
