"""From a case to its result, and from many cases to a study."""
