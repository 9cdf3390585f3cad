"""`bench queues`: the gas of Lissy's priority queues."""
