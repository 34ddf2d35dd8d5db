//! Properties of patterns and matching.
