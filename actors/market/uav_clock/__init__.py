"""The auction of `fusion-plus`: trade by the UAV, for what each can be expected to earn."""
