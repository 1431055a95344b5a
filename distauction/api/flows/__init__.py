"""Max-flow, min-cost flow and their batches."""
