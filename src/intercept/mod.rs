//! Catches the calls that go round `PATH`.
