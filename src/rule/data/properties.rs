//! Seeded property tests of matching by content.
