"""From the archipelago's candidates to a printed front and a choice."""
