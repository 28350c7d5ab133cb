"""What a simulation delivers: the protocol, sampled link by link with density matrices."""

from netsim.engines import EngineUnavailable
from netsim.estimators import Estimate
from netsim.qkd import BB84, bb84
from netsim.simulation import Result, simulate
from netsim.tracing import trace

__all__ = ["BB84", "EngineUnavailable", "Estimate", "Result", "bb84", "simulate", "trace"]
