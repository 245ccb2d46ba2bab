//! Writes the rows as a result file of Dymola and OpenModelica.
//!
//! That is a file of MATLAB 4: matrices one after the other, each with a header, a name, and its
//! elements column by column.
//!
//! | Matrix | Holds |
//! |---|---|
//! | `Aclass` | The kind of file and its version. `binTrans` says that the other matrices are transposed. |
//! | `name`, `description` | A column of text for each variable, the time first |
//! | `dataInfo` | For each variable, the matrix and the row that have its values |
//! | `data_1` | What is constant, at the first and the last time. Here it has only those times. |
//! | `data_2` | A column for each time. It comes last, so it can grow. |

use std::io::{self, BufWriter, Seek, SeekFrom, Write};

use devdess::{Value, ValueType};

use super::BUFFER_BYTES;
use crate::{Column, Observer};

/// The types of matrices, as little-endian files number them.
const DOUBLES: i32 = 0;
const INTEGERS: i32 = 20;
const TEXT: i32 = 51;

/// A header begins with the type and the number of rows. The number of columns follows them.
const OFFSET_OF_COLUMN_COUNT: u64 = 8;

const CLASS: [&str; 4] = ["Atrajectory", "1.1", "", "binTrans"];

/// The warning names no more columns than this.
const MOST_SHOWN: usize = 5;

/// Writes the rows in the MAT v4 result format of Dymola and OpenModelica.
///
/// The file is complete after each [`flush`](Observer::flush). It holds only doubles: Booleans and
/// integers are converted, and an array `x` becomes `x[1]`, `x[2]` and so on. Text and binary
/// columns are left out, which [`warnings`](Self::warnings) tells.
pub struct ResultMat<W: Write + Seek> {
    output: W,
    /// The indices of the columns that are written.
    kept: Vec<usize>,
    /// The size of a row in the file, with its time.
    row_bytes: usize,
    offsets: Offsets,
    /// Whole rows that are not in the file yet.
    pending: Vec<u8>,
    /// The number of rows, with the pending ones.
    row_count: i32,
    first_time: f64,
    last_time: f64,
    warnings: Vec<String>,
}

/// The places in the file that are written as it grows.
struct Offsets {
    /// The two times in `data_1`.
    span: u64,
    /// The number of columns of `data_2`.
    row_count: u64,
    /// The end of the last row.
    end: u64,
}

impl<W: Write + Seek> ResultMat<W> {
    /// Writes all that comes before the rows. It buffers `output` itself.
    pub fn new(mut output: W, columns: &[Column]) -> io::Result<Self> {
        let mut kept = Vec::new();
        let mut left_out = Vec::new();
        let mut names = vec!["time".to_owned()];
        let mut descriptions = vec!["Simulation time [s]".to_owned()];
        for (index, column) in columns.iter().enumerate() {
            if matches!(column.value_type, ValueType::String | ValueType::Binary) {
                left_out.push(column.name.as_str());
                continue;
            }
            kept.push(index);
            for element in column.elements() {
                descriptions.push(description_with_unit(&element));
                names.push(element.name);
            }
        }
        let offsets = write_start(&mut output, &names, &descriptions)?;
        Ok(Self {
            output,
            kept,
            row_bytes: names.len() * size_of::<f64>(),
            offsets,
            pending: Vec::new(),
            row_count: 0,
            first_time: 0.0,
            last_time: 0.0,
            warnings: warning_of(&left_out).into_iter().collect(),
        })
    }

    /// What the user should know: that columns are left out, if any are.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Readers take whatever follows the counted rows for another matrix, and fail. So the count is
    /// raised right after each write, and not only at a flush.
    fn write_pending(&mut self) -> io::Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        let output = &mut self.output;
        write_at(output, self.offsets.end, &self.pending)?;
        let count = self.row_count.to_le_bytes();
        write_at(output, self.offsets.row_count, &count)?;
        let span = [self.first_time, self.last_time].map(f64::to_le_bytes);
        write_at(output, self.offsets.span, span.as_flattened())?;
        self.offsets.end += self.pending.len() as u64;
        self.pending.clear();
        Ok(())
    }
}

impl<W: Write + Seek> Observer for ResultMat<W> {
    fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
        if self.row_count == i32::MAX {
            return Err(too_large());
        }
        let start = self.pending.len();
        self.pending.extend(time.to_le_bytes());
        for value in self.kept.iter().filter_map(|&index| values.get(index)) {
            for number in value.elements().iter().filter_map(Value::as_f64) {
                self.pending.extend(number.to_le_bytes());
            }
        }
        // A row of another length would shift all later ones.
        if self.pending.len() - start != self.row_bytes {
            self.pending.truncate(start);
            let message = "the row does not fit the columns of the MAT file";
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        if self.row_count == 0 {
            self.first_time = time;
        }
        self.last_time = time;
        self.row_count += 1;
        if self.pending.len() >= BUFFER_BYTES {
            self.write_pending()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.write_pending()?;
        self.output.flush()
    }
}

impl<W: Write + Seek> Drop for ResultMat<W> {
    fn drop(&mut self) {
        // As with any buffered writer, only a call of `flush` can tell of an error.
        let _ = self.flush();
    }
}

/// Dymola's plots take the unit from the brackets at the end of the description.
fn description_with_unit(column: &Column) -> String {
    if column.unit.is_empty() {
        return column.description.clone();
    }
    let text = format!("{} [{}]", column.description, column.unit);
    text.trim_start().to_owned()
}

fn warning_of(left_out: &[&str]) -> Option<String> {
    if left_out.is_empty() {
        return None;
    }
    let shown = left_out.len().min(MOST_SHOWN);
    let mut list = format!("`{}`", left_out[..shown].join("`, `"));
    if left_out.len() > shown {
        list += &format!(" and {} more", left_out.len() - shown);
    }
    Some(format!(
        "a MAT file holds only numbers, so it lacks {list}; write CSV to keep text and bytes"
    ))
}

/// Writes a file without rows.
fn write_start(
    output: impl Write + Seek,
    names: &[String],
    descriptions: &[String],
) -> io::Result<Offsets> {
    let mut file = BufWriter::with_capacity(BUFFER_BYTES, output);
    write_class(&mut file)?;
    write_texts(&mut file, "name", names)?;
    write_texts(&mut file, "description", descriptions)?;

    write_header(&mut file, "dataInfo", INTEGERS, 4, names.len())?;
    for row in 1..=size(names.len())? {
        // The time is in every matrix, which 0 stands for.
        let matrix = if row == 1 { 0 } else { 2 };
        // 0 asks for linear interpolation, and -1 says that there is no value outside the run.
        let entry = [matrix, row, 0, -1].map(i32::to_le_bytes);
        file.write_all(entry.as_flattened())?;
    }

    write_header(&mut file, "data_1", DOUBLES, 1, 2)?;
    let span = file.stream_position()?;
    file.write_all(&[0; 2 * size_of::<f64>()])?;

    let row_count = file.stream_position()? + OFFSET_OF_COLUMN_COUNT;
    write_header(&mut file, "data_2", DOUBLES, names.len(), 0)?;
    let end = file.stream_position()?;
    file.flush()?;
    Ok(Offsets {
        span,
        row_count,
        end,
    })
}

/// This matrix alone is not transposed: each text is a row.
fn write_class(file: &mut impl Write) -> io::Result<()> {
    let length = CLASS[0].len();
    write_header(file, "Aclass", TEXT, CLASS.len(), length)?;
    for place in 0..length {
        let letters = CLASS.map(|text| text.as_bytes().get(place).copied().unwrap_or(0));
        file.write_all(&letters)?;
    }
    Ok(())
}

/// Each text is a column of UTF-8. Even the longest ends in a zero, as in OpenModelica's files.
fn write_texts(file: &mut impl Write, name: &str, texts: &[String]) -> io::Result<()> {
    let length = 1 + texts.iter().map(String::len).max().unwrap_or(0);
    write_header(file, name, TEXT, length, texts.len())?;
    let zeros = vec![0; length];
    for text in texts {
        file.write_all(text.as_bytes())?;
        file.write_all(&zeros[text.len()..])?;
    }
    Ok(())
}

fn write_header(
    file: &mut impl Write,
    name: &str,
    matrix_type: i32,
    rows: usize,
    columns: usize,
) -> io::Result<()> {
    let has_imaginary_part = 0;
    let fields = [
        matrix_type,
        size(rows)?,
        size(columns)?,
        has_imaginary_part,
        size(name.len() + 1)?,
    ];
    file.write_all(fields.map(i32::to_le_bytes).as_flattened())?;
    write!(file, "{name}\0")
}

fn write_at(file: &mut (impl Write + Seek), offset: u64, bytes: &[u8]) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset))?;
    file.write_all(bytes)
}

fn size(count: usize) -> io::Result<i32> {
    i32::try_from(count).map_err(|_| too_large())
}

fn too_large() -> io::Error {
    let message = format!("a MAT file has at most {} rows and columns", i32::MAX);
    io::Error::new(io::ErrorKind::FileTooLarge, message)
}
