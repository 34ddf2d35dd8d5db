//! Real calls in, a fixture out.
