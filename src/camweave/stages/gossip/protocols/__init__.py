"""The two ways in which every peer comes by the sum of all peers' moments."""
