"""From prices and estimated fills to whole atoms that conserve every token."""
