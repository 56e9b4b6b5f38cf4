"""What every heuristic asks of the graph: costs, neighbours, parents and hops."""
