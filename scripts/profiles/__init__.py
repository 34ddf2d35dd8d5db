"""The parts of scripts/derive-profiles: one module for each kind of parser."""
