//! Passes texts to and from C.

use std::ffi::{CStr, CString, c_char};

use crate::{Error, Result, Value};

pub(crate) fn c_string(text: &str) -> Result<CString> {
    CString::new(text)
        .map_err(|_| Error::forbidden(format!("FMI cannot pass the zero byte in {text:?}")))
}

/// The text behind a pointer from an FMU, with null as the empty text.
///
/// # Safety
/// `text` must be null or point to a string that ends in a zero byte.
pub(crate) unsafe fn from_c(text: *const c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: it is not null, and the caller vouches for the rest.
    decode(unsafe { CStr::from_ptr(text) }.to_bytes())
}

/// The text in bytes from an FMU.
pub(crate) fn decode(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        // The standard asks for UTF-8. Any bytes are valid in this encoding, so no text is lost.
        Err(_) => {
            let (text, _, _) = encoding_rs::WINDOWS_1252.decode(bytes);
            text.into_owned()
        }
    }
}

/// The value of a String variable that an FMU has just given.
///
/// # Safety
/// As for [`from_c`]. An FMU's strings stay valid only until the next call.
pub(crate) unsafe fn value_from_c(text: *const c_char) -> Value {
    // SAFETY: the caller vouches for it.
    Value::String(unsafe { from_c(text) }.into())
}

/// C strings, and the array of pointers by which an FMU takes them.
pub(crate) struct CStrings {
    pub(crate) texts: Vec<CString>,
    pointers: Vec<*const c_char>,
}

impl CStrings {
    pub(crate) fn new(items: &[impl ToString]) -> Result<Self> {
        let mut texts = Vec::new();
        for item in items {
            texts.push(c_string(&item.to_string())?);
        }
        let pointers = texts.iter().map(|text| text.as_ptr()).collect();
        Ok(Self { texts, pointers })
    }

    pub(crate) fn pointers(&self) -> &[*const c_char] {
        &self.pointers
    }

    /// The array, or null if it is empty, as the standard asks for a list of log categories.
    pub(crate) fn array_or_null(&self) -> *const *const c_char {
        if self.pointers.is_empty() {
            std::ptr::null()
        } else {
            self.pointers.as_ptr()
        }
    }
}
