//! Results as MAT files, and names that promise another format.

use std::io::Cursor;

use mecsyco::{Observer, ResultMat, Scenario, Value};

use crate::support::{Bench, assert_close, assert_contains};

/// A matrix of MATLAB 4, as "MAT-File Format" by MathWorks lays it out.
struct Matrix {
    name: String,
    type_code: usize,
    rows: usize,
    /// The elements, column by column.
    elements: Vec<f64>,
}

impl Matrix {
    /// Takes one matrix off the start of `bytes`.
    fn take(bytes: &mut &[u8]) -> Self {
        let mut take = |count: usize| bytes.split_off(..count).expect("the file is cut short");
        let [type_code, rows, columns, imaginary, name_length] =
            [(); 5].map(|()| u32::from_le_bytes(take(4).try_into().unwrap()) as usize);
        assert_eq!(imaginary, 0);
        let name = take(name_length).strip_suffix(b"\0").unwrap();
        let mut elements = Vec::new();
        for _ in 0..rows * columns {
            elements.push(match type_code {
                0 => f64::from_le_bytes(take(8).try_into().unwrap()),
                20 => i32::from_le_bytes(take(4).try_into().unwrap()).into(),
                51 => take(1)[0].into(),
                other => panic!("the type {other} is not expected"),
            });
        }
        Self {
            name: String::from_utf8(name.to_vec()).unwrap(),
            type_code,
            rows,
            elements,
        }
    }

    fn row(&self, index: usize) -> Vec<f64> {
        let columns = self.elements.chunks(self.rows);
        columns.map(|column| column[index]).collect()
    }

    fn texts_of_columns(&self) -> Vec<String> {
        self.elements.chunks(self.rows).map(text).collect()
    }
}

fn text(letters: &[f64]) -> String {
    let bytes = letters.iter().map(|&letter| letter as u8).collect();
    let padded = String::from_utf8(bytes).unwrap();
    padded.trim_end_matches('\0').to_owned()
}

struct Trajectories {
    names: Vec<String>,
    descriptions: Vec<String>,
    span: Vec<f64>,
    /// The values of each name.
    values: Vec<Vec<f64>>,
}

/// Reads a result file, which must end with its last matrix.
fn trajectories(mut bytes: &[u8]) -> Trajectories {
    let matrices = [(); 6].map(|()| Matrix::take(&mut bytes));
    assert!(bytes.is_empty(), "{} bytes are left", bytes.len());
    assert_eq!(
        matrices.each_ref().map(|matrix| matrix.name.as_str()),
        [
            "Aclass",
            "name",
            "description",
            "dataInfo",
            "data_1",
            "data_2"
        ]
    );
    let types = matrices.each_ref().map(|matrix| matrix.type_code);
    assert_eq!(types, [51, 51, 51, 20, 0, 0]);

    let [class, names, descriptions, info, constants, data] = matrices;
    assert_eq!(
        [0, 1, 2, 3].map(|row| text(&class.row(row))),
        ["Atrajectory", "1.1", "", "binTrans"]
    );
    assert_eq!(info.elements[..4], [0.0, 1.0, 0.0, -1.0]);
    assert!(info.row(0)[1..].iter().all(|&matrix| matrix == 2.0));
    let rows = info.row(1).into_iter();
    Trajectories {
        names: names.texts_of_columns(),
        descriptions: descriptions.texts_of_columns(),
        span: constants.row(0),
        values: rows.map(|row| data.row(row as usize - 1)).collect(),
    }
}

fn read(bench: &Bench, name: &str) -> Trajectories {
    trajectories(&std::fs::read(bench.path(name)).unwrap())
}

#[test]
fn a_mat_file_has_the_numbers_of_the_csv_file() {
    let bench = Bench::with("decay");
    // These are many times the rows that are written at once.
    let options = "model.fmu --start-time 1 --stop-time 3 --output-interval 1e-4 \
        --output-variable x --output-variable k";
    let csv = bench.simulate(options).result;
    bench.write("out.MAT", vec![7; 1 << 20]);
    let command = format!("simulate {options} --output-file out.MAT");
    assert_eq!(bench.run(&command).succeeds().stderr, "");

    let mat = read(&bench, "out.MAT");
    assert_eq!(mat.names, ["time", "x", "k"]);
    assert_eq!(mat.descriptions, ["Simulation time [s]", "", "Rate [1/s]"]);
    assert_eq!(mat.span, [1.0, 3.0]);
    assert_eq!(mat.values, ["time", "x", "k"].map(|name| csv.numbers(name)));
}

#[test]
fn a_mat_file_has_doubles_for_all_numbers_and_no_text() {
    let bench = Bench::with("types");
    let run = bench.run(
        "simulate model.fmu --start-value integer_in=-7 --start-value boolean_in=true \
        --output-variable string_out --output-variable integer_out --output-variable boolean_out \
        --stop-time 1 --output-interval 1 --output-file out.mat",
    );
    assert_contains(&run.succeeds().stderr, &["warning", "lacks `string_out`"]);
    let mat = read(&bench, "out.mat");
    assert_eq!(mat.names, ["time", "integer_out", "boolean_out"]);
    assert_eq!(mat.values, [[0.0, 1.0], [-7.0, -7.0], [1.0, 1.0]]);
}

#[test]
fn the_mat_file_of_a_failed_run_has_its_finished_rows() {
    let bench = Bench::with("faulty/assertion");
    bench
        .run("simulate model.fmu --output-interval 0.5 --output-file out.mat")
        .fails(1, &["too large"]);
    let mat = read(&bench, "out.mat");
    assert_eq!(mat.span, [0.0, 2.0]);
    assert_close(&mat.values[1], &[0.0, 0.5, 1.0, 1.5, 2.0], 1e-12);
}

#[test]
fn a_mat_file_spells_out_arrays_and_is_whole_after_each_flush() {
    let bench = Bench::with("decay");
    let plan = Scenario::open(bench.path("model.fmu")).unwrap().plan();
    let mut column = plan.unwrap().columns()[0].clone();
    column.dimensions = vec![2, 2];
    column.unit = "°C".to_owned();
    let file = std::fs::File::create(bench.path("out.mat")).unwrap();
    let mut writer = ResultMat::new(file, &[column]).unwrap();

    let empty = read(&bench, "out.mat");
    assert_eq!(empty.names[1..], ["x[1,1]", "x[1,2]", "x[2,1]", "x[2,2]"]);
    assert_eq!(empty.descriptions[1..], ["[°C]"; 4]);
    assert!(empty.values[0].is_empty());

    let matrix = [Value::Array([1.0, 2.0, 3.0, 4.0].map(Value::Real).into())];
    for count in 1..=3 {
        writer.row(count as f64, &matrix).unwrap();
        assert!(writer.row(9.0, &[Value::Real(1.0)]).is_err());
        writer.flush().unwrap();
        let mat = read(&bench, "out.mat");
        assert_eq!(mat.span, [1.0, count as f64]);
        assert_eq!(mat.values[3], vec![3.0; count]);
    }
}

#[test]
fn a_mat_writer_that_is_dropped_keeps_its_rows() {
    let mut output = Cursor::new(Vec::new());
    let mut writer = ResultMat::new(&mut output, &[]).unwrap();
    writer.row(0.5, &[]).unwrap();
    drop(writer);
    assert_eq!(trajectories(output.get_ref()).values, [[0.5]]);
}

#[cfg(unix)]
#[test]
fn a_pipe_cannot_be_a_mat_file() {
    let bench = Bench::with("decay");
    let mut make_pipe = std::process::Command::new("mkfifo");
    bench.finish(make_pipe.arg("out.mat")).succeeds();
    bench
        .run("simulate model.fmu --output-file out.mat")
        .fails(2, &["out.mat", "no pipe"]);
}

#[test]
fn a_name_that_promises_another_format_draws_a_warning() {
    let bench = Bench::with("decay");
    let run = bench.run(
        "simulate model.fmu --output-file a.XLSX --events-file b.mat --stats-file c.csv --report d.pdf",
    );
    assert_contains(
        &run.succeeds().stderr,
        &[
            "a.XLSX is written as CSV, though its name promises a spreadsheet",
            "b.mat is written as CSV",
            "c.csv is written as JSON",
            "d.pdf is written as HTML",
        ],
    );
    assert!(bench.read("a.XLSX").starts_with("time,x\n"));

    let run = bench.run(
        "simulate model.fmu --output-file a.txt --events-file b.CSV --stats-file c --report d.htm",
    );
    assert_eq!(run.succeeds().stderr, "");

    let compare = "compare model.fmu --solver rk45 --tolerance 1e-3 --report";
    let run = bench.run(&format!("{compare} e.png")).succeeds();
    assert_contains(&run.stderr, &["e.png is written as HTML"]);
    assert_eq!(bench.run(&format!("{compare} e.svg")).succeeds().stderr, "");
}
