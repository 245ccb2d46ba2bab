//! Checks the files of certificates and keys before Zenoh gets them, since it would not say which is wrong.

use std::io::Read;
use std::path::Path;

use crate::{Error, Result};

/// Far more than any bundle of certificates. It only keeps a wrong path from filling the memory.
const MAX_BYTES: u64 = 1 << 24;

/// Comments between the blocks need not be UTF-8.
fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes))
        .map_err(|cause| Error::bad_file(path, format!("cannot read it: {cause}")))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// The common name that Zenoh will find in a file: the first one of its first certificate. It may be empty.
pub(super) fn common_name(path: &Path) -> Result<String> {
    let text = read(path)?;
    // The key may stand before it in the same file.
    let start = text.find("-----BEGIN CERTIFICATE-----").unwrap_or(0);
    let damaged = || Error::bad_file(path, "its certificate is damaged");
    let (_, block) =
        x509_parser::pem::parse_x509_pem(&text.as_bytes()[start..]).map_err(|_| damaged())?;
    let certificate = block.parse_x509().map_err(|_| damaged())?;
    let first = certificate.subject().iter_common_name().next();
    let name = first.and_then(|name| name.as_str().ok());
    Ok(name.unwrap_or_default().to_owned())
}

/// The path as text, if there is one. Its file must hold a block with this label, such as `CERTIFICATE`.
pub(super) fn checked_path<'a>(path: Option<&'a Path>, label: &str) -> Result<Option<&'a str>> {
    let Some(path) = path else {
        return Ok(None);
    };
    let text = read(path)?;
    if !text.contains(&format!("{label}-----")) {
        let cause = format!("it has no {} in PEM format", label.to_lowercase());
        return Err(Error::bad_file(path, cause));
    }
    // PKCS #8 says so in the label, and OpenSSL's older format in a header.
    let is_encrypted = text.contains(&format!("ENCRYPTED {label}-----"))
        || text.contains("Proc-Type: 4,ENCRYPTED");
    if is_encrypted {
        let cause = "the key has a passphrase; `openssl pkey` writes a copy without one";
        return Err(Error::bad_file(path, cause));
    }
    match path.to_str() {
        Some(text) => Ok(Some(text)),
        None => Err(Error::bad_file(path, "its path is not Unicode")),
    }
}
