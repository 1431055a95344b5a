"""The ways to answer a path query, behind one interface. `choice.choose` picks among them."""
