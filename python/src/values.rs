//! Turns Python's objects into settings and values, and values into Python's objects.

use std::path::PathBuf;

use mecsyco::cases::Case;
use mecsyco::{Setting, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyMapping, PyString, PyTuple};

use crate::errors::input_error;

/// A list that contains itself must end in an error.
const MAX_DEPTH: usize = 32;

/// What a `str` stands for.
#[derive(Clone, Copy)]
pub(crate) enum Texts {
    /// A text in quotes, as in a scenario file.
    Quoted,
    /// A word of the command line, which is read as whatever type is needed.
    Words,
}

/// One level of an object, with NumPy's types replaced by Python's.
enum Plain<'py> {
    Scalar(Value),
    List(Vec<Bound<'py, PyAny>>),
    Other(Bound<'py, PyAny>),
}

fn plain<'py>(object: &Bound<'py, PyAny>) -> PyResult<Plain<'py>> {
    if let Some(plain) = built_in(object)? {
        return Ok(plain);
    }
    // NumPy's arrays and scalars have this, and so do the columns of pandas.
    if object.hasattr("tolist")? {
        let converted = object.call_method0("tolist")?;
        if let Some(plain) = built_in(&converted)? {
            return Ok(plain);
        }
    }
    // Such as a `Fraction` or a `Decimal`.
    Ok(match object.extract::<f64>() {
        Ok(number) => Plain::Scalar(Value::Real(number)),
        Err(_) => Plain::Other(object.clone()),
    })
}

fn built_in<'py>(object: &Bound<'py, PyAny>) -> PyResult<Option<Plain<'py>>> {
    let scalar = if let Ok(number) = object.cast::<PyFloat>() {
        Value::Real(number.value())
    } else if let Ok(truth) = object.cast::<PyBool>() {
        Value::Boolean(truth.is_true())
    } else if object.is_instance_of::<PyInt>() {
        whole_number(object)
    } else if let Ok(text) = object.cast::<PyString>() {
        text.to_string_lossy().as_ref().into()
    } else if let Ok(bytes) = object.cast::<PyBytes>() {
        Value::Binary(bytes.as_bytes().into())
    } else if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
        let items = object.try_iter()?.collect::<PyResult<_>>()?;
        return Ok(Some(Plain::List(items)));
    } else {
        return Ok(None);
    };
    Ok(Some(Plain::Scalar(scalar)))
}

fn whole_number(object: &Bound<'_, PyAny>) -> Value {
    if let Ok(number) = object.extract() {
        Value::Integer(number)
    } else if let Ok(number) = object.extract() {
        Value::Unsigned(number)
    } else {
        Value::Real(object.extract().unwrap_or(f64::INFINITY))
    }
}

fn wrong_type(name: &str, object: &Bound<'_, PyAny>) -> PyErr {
    let found = match object.get_type().name() {
        Ok(_) if object.is_none() => "None".to_owned(),
        Ok(class) => format!("an object of the type {class}"),
        Err(error) => return error,
    };
    let message = format!("`{name}` cannot be {found}; give numbers, Booleans or texts");
    input_error(object.py(), message)
}

fn check_depth(name: &str, object: &Bound<'_, PyAny>, depth: usize) -> PyResult<()> {
    if depth > MAX_DEPTH {
        let message = format!("`{name}` is nested more than {MAX_DEPTH} deep");
        return Err(input_error(object.py(), message));
    }
    Ok(())
}

/// The setting for the key or the variable `name`.
pub(crate) fn setting(name: &str, object: &Bound<'_, PyAny>, texts: Texts) -> PyResult<Setting> {
    setting_at(name, object, texts, 0)
}

fn setting_at(
    name: &str,
    object: &Bound<'_, PyAny>,
    texts: Texts,
    depth: usize,
) -> PyResult<Setting> {
    check_depth(name, object, depth)?;
    Ok(match plain(object)? {
        Plain::Scalar(Value::Real(number)) => number.into(),
        Plain::Scalar(Value::Integer(number)) => number.into(),
        Plain::Scalar(Value::Boolean(truth)) => truth.into(),
        Plain::Scalar(Value::String(text)) if matches!(texts, Texts::Quoted) => (*text).into(),
        Plain::Scalar(other) => Setting::word(other.to_string()),
        // FMPy writes a value with its unit so.
        Plain::List(_) if let Some(word) = quantity(object, texts) => Setting::word(word),
        Plain::List(items) => {
            let item_setting = |item| setting_at(name, item, texts, depth + 1);
            let settings: PyResult<Vec<_>> = items.iter().map(item_setting).collect();
            settings?.into()
        }
        Plain::Other(other) if other.cast::<PyMapping>().is_ok() => {
            Setting::table(entries_at(&other, texts, depth + 1)?)
        }
        Plain::Other(other) => match other.extract::<PathBuf>() {
            Ok(path) if matches!(texts, Texts::Quoted) => path.as_path().into(),
            Ok(path) => Setting::word(path.to_string_lossy()),
            Err(_) => return Err(wrong_type(name, &other)),
        },
    })
}

/// The text of a start value such as `(20, "degC")`.
fn quantity(object: &Bound<'_, PyAny>, texts: Texts) -> Option<String> {
    let (number, unit): (f64, String) = object.extract().ok()?;
    matches!(texts, Texts::Words).then(|| format!("{} [{unit}]", Value::Real(number)))
}

/// The settings in a mapping, by their names.
pub(crate) fn entries(mapping: &Bound<'_, PyAny>, texts: Texts) -> PyResult<Case> {
    entries_at(mapping, texts, 0)
}

fn entries_at(mapping: &Bound<'_, PyAny>, texts: Texts, depth: usize) -> PyResult<Case> {
    let mut entries = Vec::new();
    for_each_item(mapping, |name, value| {
        entries.push((name.to_owned(), setting_at(name, value, texts, depth)?));
        Ok(())
    })?;
    Ok(entries)
}

/// Calls `take` with each name and value of a `dict`, or of anything else that has `items()`.
pub(crate) fn for_each_item(
    mapping: &Bound<'_, PyAny>,
    mut take: impl FnMut(&str, &Bound<'_, PyAny>) -> PyResult<()>,
) -> PyResult<()> {
    let py = mapping.py();
    let mut take_item = |key: Bound<'_, PyAny>, value: Bound<'_, PyAny>| match key.extract() {
        Ok(name) => take(name, &value),
        Err(_) => Err(input_error(
            py,
            format!("a name must be a text, not {key:?}"),
        )),
    };
    if let Ok(dict) = mapping.cast_exact::<PyDict>() {
        // The items are copied first, since reading a value can run Python code that changes the dict.
        for (key, value) in dict.iter().collect::<Vec<_>>() {
            take_item(key, value)?;
        }
        return Ok(());
    }
    let Ok(items) = mapping.call_method0("items") else {
        let class = mapping.get_type().name()?;
        let message = format!("expected a dict of names and values, not a {class}");
        return Err(input_error(py, message));
    };
    for item in items.try_iter()? {
        let (key, value) = item?.extract()?;
        take_item(key, value)?;
    }
    Ok(())
}

/// A value for a variable, and the sizes of the lists that its elements were nested in.
pub(crate) struct Shaped {
    pub(crate) value: Value,
    pub(crate) shape: Vec<usize>,
}

pub(crate) fn shaped_value(name: &str, object: &Bound<'_, PyAny>) -> PyResult<Shaped> {
    shaped_at(name, object, 0)
}

fn shaped_at(name: &str, object: &Bound<'_, PyAny>, depth: usize) -> PyResult<Shaped> {
    check_depth(name, object, depth)?;
    let items = match plain(object)? {
        Plain::Scalar(value) => {
            let shape = Vec::new();
            return Ok(Shaped { value, shape });
        }
        Plain::List(items) => items,
        Plain::Other(other) => return Err(wrong_type(name, &other)),
    };
    let mut elements = Vec::new();
    let mut shape_of_items = None;
    for item in &items {
        let Shaped { value, shape } = shaped_at(name, item, depth + 1)?;
        if *shape_of_items.get_or_insert_with(|| shape.clone()) != shape {
            let message = format!("the rows of `{name}` differ in length");
            return Err(input_error(object.py(), message));
        }
        elements.extend_from_slice(value.elements());
    }
    let mut shape = vec![items.len()];
    shape.extend(shape_of_items.unwrap_or_default());
    let value = Value::Array(elements.into());
    Ok(Shaped { value, shape })
}

/// A `float`, an `int`, a `bool`, a `str`, `bytes`, or a flat list of those.
pub(crate) fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Real(number) => number.into_bound_py_any(py),
        Value::Integer(number) => number.into_bound_py_any(py),
        Value::Unsigned(number) => number.into_bound_py_any(py),
        Value::Boolean(truth) => truth.into_bound_py_any(py),
        Value::Binary(bytes) => Ok(PyBytes::new(py, bytes).into_any()),
        Value::Array(elements) => list_of(py, elements),
        text => text.to_string().into_bound_py_any(py),
    }
}

pub(crate) fn list_of<'py>(py: Python<'py>, values: &[Value]) -> PyResult<Bound<'py, PyAny>> {
    let objects: PyResult<Vec<_>> = values.iter().map(|value| to_python(py, value)).collect();
    objects?.into_bound_py_any(py)
}

/// The text of a value in a cell of a table. An array has spaces between its elements.
pub(crate) fn cell_text(name: &str, object: &Bound<'_, PyAny>) -> PyResult<String> {
    Ok(shaped_value(name, object)?.value.to_string())
}
