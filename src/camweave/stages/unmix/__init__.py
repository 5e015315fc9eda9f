"""Separating people who share a box, by their colours (Kooij, Englebienne and Gavrila, 2015)."""
