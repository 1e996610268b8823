"""How the papers' kriging follows a study: its noise, its refits and where the simulator fails."""
