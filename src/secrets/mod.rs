//! Finds secrets, for recordings and reports.
