"""From stress and strain arrays to life: criteria, notch rules, counting, statistics."""
