"""Named shocks: identifying them, their responses, the history they explain and the scenarios they drive."""
