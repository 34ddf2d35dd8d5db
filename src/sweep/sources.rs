//! What a sweep knows of the script's source. Only the `cli` feature can read it.

#[cfg(feature = "cli")]
pub(super) use crate::script::Library;

#[cfg(not(feature = "cli"))]
pub(super) use self::unread::Library;

#[cfg(not(feature = "cli"))]
mod unread {
    use std::path::Path;

    use crate::rule::{Call, Frame, Usage};

    #[derive(Default)]
    pub(crate) struct Library {}

    impl Library {
        pub fn usages(&self, _: &[Call], _: &Path) -> Vec<Option<Usage>> {
            Vec::new()
        }

        pub fn places_of(&self, _: &[String]) -> Vec<(Frame, String)> {
            Vec::new()
        }
    }
}
