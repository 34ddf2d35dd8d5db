//! Fails each call of a script in turn.
