//! Scripts that were not written for cmdshim.
