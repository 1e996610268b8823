"""The papers' methods. Fidelity and speed give them a kriging of their own, which nothing else may use."""
