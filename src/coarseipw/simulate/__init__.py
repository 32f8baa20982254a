"""Simulated studies whose true effect is known, for trying a method before trusting it."""

from coarseipw.simulate._draw import WORLDS, draw
from coarseipw.simulate._sample import Simulation
from coarseipw.simulate._survival import SurvivalSimulation

__all__ = ["WORLDS", "Simulation", "SurvivalSimulation", "draw"]
