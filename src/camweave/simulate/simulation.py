"""The released path of `Simulation`. New programs use `camweave.Simulation`."""

from camweave.tools.simulate.simulation import Simulation

__all__ = ["Simulation"]
