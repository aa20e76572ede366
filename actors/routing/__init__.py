"""Route planning for one vehicle (eACO-VRP)."""
