"""The interval `shortest`: limits for a whole sample space, annealed to be short and then proved to cover."""
