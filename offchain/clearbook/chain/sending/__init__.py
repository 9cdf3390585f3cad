"""The one way in which transactions are sized, priced, sent and followed until they are mined."""
