"""Only the released path of `Simulation`; the code is in `camweave.tools.simulate`."""
