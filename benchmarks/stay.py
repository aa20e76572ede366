"""A router that plans nothing. With time, `fusion-plus` then keeps each vehicle at its nearest ES."""


class Stay:
    def plan(self, problem, seed):
        return []
