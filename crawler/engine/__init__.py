"""One search: the adapter for any oracle, rounds of questions, and the session that a strategy asks through."""
