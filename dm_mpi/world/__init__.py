"""What lies outside agents: graphs, data sources, radio range and injected faults."""
