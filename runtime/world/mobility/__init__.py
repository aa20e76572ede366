"""How users move from one timeslot to the next."""
