//! What the name of a file says of its format.

use std::path::Path;

const MAT: &str = "a MAT file";

/// The format that the extension of `path` stands for. One such as `.txt` or `.dat` promises nothing.
fn promised_format(path: &Path) -> Option<&'static str> {
    let extension = path.extension()?.to_str()?.to_ascii_lowercase();
    Some(match extension.as_str() {
        "csv" => "CSV",
        "json" => "JSON",
        "html" | "htm" => "HTML",
        "mat" => MAT,
        "tsv" | "tab" => "tab-separated text",
        "jsonl" | "ndjson" => "JSON Lines",
        "xml" => "XML",
        "yaml" | "yml" => "YAML",
        "toml" => "TOML",
        "md" => "Markdown",
        "xlsx" | "xlsm" | "xlsb" | "xls" | "ods" => "a spreadsheet",
        "parquet" | "pq" => "Parquet",
        "feather" | "arrow" => "Arrow",
        "h5" | "hdf5" | "hdf" | "sdf" => "HDF5",
        "nc" => "NetCDF",
        "mf4" | "mdf" => "MDF",
        "npy" | "npz" => "NumPy arrays",
        "pkl" | "pickle" => "a pickle",
        "db" | "sqlite" => "a database",
        "pdf" => "PDF",
        "docx" | "doc" | "odt" | "pptx" => "an office document",
        "png" | "jpg" | "jpeg" | "gif" | "svg" | "eps" => "a picture",
        "gz" | "bz2" | "xz" | "zst" | "zip" | "7z" => "compressed data",
        _ => return None,
    })
}

/// Whether a result with this name is to be written by [`ResultMat`](crate::ResultMat).
#[doc(hidden)]
pub fn is_mat_file(path: &Path) -> bool {
    promised_format(path) == Some(MAT)
}

/// A warning if the name of a file promises another format than its `actual` one, which is `CSV`,
/// `JSON` or `HTML`.
#[doc(hidden)]
pub fn misleading_extension(path: &Path, actual: &str) -> Option<String> {
    let promised = promised_format(path)?;
    if promised == actual {
        return None;
    }
    Some(format!(
        "{} is written as {actual}, though its name promises {promised}; end the name in .{}",
        path.display(),
        actual.to_lowercase()
    ))
}
