//! Text that may not be UTF-8.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::ops::Deref;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::de::{self, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// An argument, a path or a stream's content. In JSON it is a string where it is UTF-8, and
/// `{"base64": "..."}` where it is not.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Bytes(pub Vec<u8>);

impl Bytes {
    pub fn from_base64(text: &str) -> Result<Self, base64::DecodeError> {
        // `base64` the tool wraps its lines, and people paste what it printed.
        let compact: String = text.split_ascii_whitespace().collect();
        BASE64_STANDARD.decode(compact).map(Self)
    }

    pub fn to_base64(&self) -> String {
        BASE64_STANDARD.encode(&self.0)
    }

    pub fn as_os_str(&self) -> &OsStr {
        OsStr::from_bytes(&self.0)
    }

    pub fn as_path(&self) -> &Path {
        Path::new(self.as_os_str())
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl AsRef<[u8]> for Bytes {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

macro_rules! bytes_from {
    ($($value:ident: $type:ty => $bytes:expr),* $(,)?) => {
        $(impl From<$type> for Bytes {
            fn from($value: $type) -> Self {
                Self($bytes)
            }
        })*
    };
}

bytes_from! {
    bytes: Vec<u8> => bytes,
    bytes: &[u8] => bytes.to_vec(),
    text: &str => text.into(),
    text: String => text.into(),
    text: &OsStr => text.as_bytes().to_vec(),
    text: OsString => text.into_vec(),
    path: PathBuf => path.into_os_string().into_vec(),
}

impl fmt::Debug for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_os_str().fmt(f)
    }
}

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !serializer.is_human_readable() {
            return serializer.serialize_bytes(self);
        }
        if let Ok(text) = str::from_utf8(self) {
            return serializer.serialize_str(text);
        }
        let mut map = serializer.serialize_map(Some(1))?;
        map.serialize_entry("base64", &self.to_base64())?;
        map.end()
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match deserializer.is_human_readable() {
            true => deserializer.deserialize_any(BytesVisitor),
            false => deserializer.deserialize_bytes(BytesVisitor),
        }
    }
}

struct BytesVisitor;

impl<'de> Visitor<'de> for BytesVisitor {
    type Value = Bytes;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(r#"a string or {"base64": "..."}"#)
    }

    fn visit_str<E>(self, text: &str) -> Result<Bytes, E> {
        Ok(text.into())
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Bytes, E> {
        Ok(bytes.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Bytes, A::Error> {
        match map.next_entry::<String, String>()? {
            Some((key, text)) if key == "base64" => Bytes::from_base64(&text).map_err(de::Error::custom),
            _ => Err(de::Error::missing_field("base64")),
        }
    }
}
